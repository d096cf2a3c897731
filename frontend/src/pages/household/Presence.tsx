import { MapPin } from "lucide-preact";
import { useState } from "preact/hooks";
import { send } from "../../api/client";
import type { Member } from "../../api/types";
import { useHouse } from "../../shell/house";
import { Button } from "../../ui/Button";
import { DialogButton } from "../../ui/Dialog";
import { TextField } from "../../ui/Fields";
import { Notice } from "../../ui/States";

export const PRESENCE_WORDS = { home: "Home", out: "Out", unknown: "Not known to be home or out" };

interface Props {
  member: Member;
  reload: () => Promise<void>;
}

export function PresenceOf({ member, reload }: Props) {
  const title = `Where is ${member.name}?`;
  const { reloadHome } = useHouse();
  const say = (home: boolean) =>
    send("PUT", `/api/household/members/${member.id}/presence`, { home }).then(reload).then(reloadHome);
  return (
    <DialogButton look="quiet" icon={MapPin} label={title} title={title}>
      {() => (
        <>
          <div class="row">
            <Button pressed={member.presence === "home"} onClick={() => say(true)}>
              At home
            </Button>
            <Button pressed={member.presence === "out"} onClick={() => say(false)}>
              Out
            </Button>
          </div>
          <PrivateAddress member={member} reload={reload} />
        </>
      )}
    </DialogButton>
  );
}

function PrivateAddress({ member, reload }: Props) {
  const path = `/api/household/members/${member.id}/address`;
  const [made, setMade] = useState<{ home: string; out: string } | null>(null);
  async function change(method: "POST" | "DELETE") {
    setMade((await send(method, path)) ?? null);
    await reload();
  }
  return (
    <>
      <p class="muted small">
        The phone can say so by itself. In Shortcuts on an iPhone, or an automation app on Android, send a
        POST to a private address on arriving and on leaving. Home Assistant and OwnTracks use a topic
        instead: choose the pencil.
      </p>
      {made && (
        <>
          <Notice role="status">
            Copy them now: they are shown this once. Whoever has them can switch the house to Home.
          </Notice>
          <TextField label="On arriving" verbatim value={made.home} onChange={() => {}} />
          <TextField label="On leaving" verbatim value={made.out} onChange={() => {}} />
        </>
      )}
      <div class="row">
        <Button onClick={() => change("POST")}>
          {member.has_address ? "Replace the private address" : "Make a private address"}
        </Button>
        {member.has_address && (
          <Button look="danger" onClick={() => change("DELETE")}>
            Revoke it
          </Button>
        )}
      </div>
    </>
  );
}
