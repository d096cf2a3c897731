import { KeyRound, MonitorSmartphone, Plus, Trash2 } from "lucide-preact";
import { useState } from "preact/hooks";
import type { Account } from "../../api/accounts";
import { send } from "../../api/client";
import { useLoad } from "../../api/useLoad";
import { useClock, useHouse } from "../../shell/house";
import { Toggle } from "../../ui/Choices";
import { ConfirmButton, DialogButton } from "../../ui/Dialog";
import { TextField } from "../../ui/Fields";
import { Form, useDraft } from "../../ui/Form";
import { Item } from "../../ui/Item";
import { Section } from "../../ui/Page";
import { Secret } from "../../ui/Secret";
import { Loaded } from "../../ui/States";
import { dotted } from "../../words/text";
import { Accounts } from "../account/Accounts";
import { SignOutButton } from "../account/SignOutButton";
import { PasswordForm } from "./HomeForms";

interface Credential {
  id: number;
  kind: "session" | "token";
  name: string;
  read_only: boolean;
  created_at: string;
  account_id: number | null;
}

/** A session's name is its browser's user agent, in which every browser also names its forebears. */
function nameOf({ kind, name }: Credential): string {
  if (kind === "token") return name;
  const browser = ["Firefox", "Edg", "Chrome", "Safari"].find((word) => name.includes(word)) ?? "A browser";
  const system = ["iPhone", "iPad", "Android", "Windows", "Mac", "Linux"].find((word) => name.includes(word));
  return `${browser === "Edg" ? "Edge" : browser}${system ? ` on ${system}` : ""}`;
}

export function Credentials() {
  const { session } = useHouse();
  const clock = useClock();
  const credentials = useLoad<Credential[]>("/api/credentials");
  const accounts = useLoad<Account[]>("/api/accounts");
  const isThis = ({ id }: Credential) => id === session.data?.credential_id;
  const add = (
    <DialogButton icon={Plus} text="Token" label="Make a token" title="Make a token">
      {() => <TokenForm onMade={credentials.reload} />}
    </DialogButton>
  );
  const lead = (
    <>
      Browsers that are signed in, and tokens for programs that use <a href="./docs">the API</a>.
    </>
  );

  function draw(credential: Credential) {
    const { id, kind, read_only, created_at } = credential;
    const name = nameOf(credential);
    const detail = dotted(
      isThis(credential) && "This browser",
      accounts.data?.find((account) => account.id === credential.account_id)?.name,
      read_only && "Reads only",
      clock.dayAndTime(created_at),
    );
    return (
      <Item key={id} icon={kind === "token" ? KeyRound : MonitorSmartphone} title={name} detail={detail}>
        {isThis(credential) ? (
          <SignOutButton />
        ) : (
          <ConfirmButton
            look="quiet"
            icon={Trash2}
            label={`Revoke ${name}`}
            title={`Revoke ${name}?`}
            confirm="Revoke"
            onConfirm={() => send("DELETE", `/api/credentials/${id}`).then(credentials.reload)}
          >
            It loses its access at once.
          </ConfirmButton>
        )}
      </Item>
    );
  }

  const tokens = credentials.data?.filter(({ kind }) => kind === "token").map(nameOf);
  return (
    <>
      <Section title="Password">
        <PasswordForm tokens={tokens} onSaved={credentials.reload} />
      </Section>
      <Accounts
        accounts={accounts}
        onChanged={() => Promise.all([accounts.reload(), credentials.reload()])}
      />
      <Section title="Access" actions={add} lead={lead}>
        <Loaded load={credentials}>
          {(all) => (
            <ul class="list">{all.toSorted((a, b) => Number(isThis(b)) - Number(isThis(a))).map(draw)}</ul>
          )}
        </Loaded>
      </Section>
    </>
  );
}

function TokenForm({ onMade }: { onMade: () => Promise<void> }) {
  const { draft, field } = useDraft({ name: "", read_only: true });
  const [token, setToken] = useState<string>();
  if (token) return <Secret value={token}>A program sends this as its bearer token.</Secret>;
  async function make() {
    setToken((await send<{ token: string }>("POST", "/api/credentials", draft)).token);
    await onMade();
  }
  return (
    <Form submit="Make it" onSubmit={make}>
      <TextField label="Name" placeholder="Prometheus" required maxLength={100} {...field("name")} />
      <Toggle label="It can only read" {...field("read_only")} />
    </Form>
  );
}
