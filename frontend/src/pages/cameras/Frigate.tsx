import { Import, Unlink } from "lucide-preact";
import { useState } from "preact/hooks";
import { send } from "../../api/client";
import { useLoad } from "../../api/useLoad";
import { useHouse } from "../../shell/house";
import { Button, LinkButton } from "../../ui/Button";
import { Toggle } from "../../ui/Choices";
import { TextField } from "../../ui/Fields";
import { Form, useDraft } from "../../ui/Form";
import { Section } from "../../ui/Page";
import { Loaded, Notice } from "../../ui/States";
import { count } from "../../words/text";

interface Link {
  url: string;
  user: string;
  write_descriptions: boolean;
  switched_off: number[];
}

interface Imported {
  added: number[];
  notes: string[];
}

export function FrigateButton() {
  return (
    <LinkButton icon={Import} href="#/cameras/frigate">
      Import from Frigate
    </LinkButton>
  );
}

export function FrigateSettings() {
  const link = useLoad<Link>("/api/frigate");
  return <Loaded load={link}>{(saved) => <FrigateForm saved={saved} reload={link.reload} />}</Loaded>;
}

function FrigateForm({ saved, reload }: { saved: Link; reload: () => Promise<void> }) {
  const { cameras } = useHouse();
  const { draft, field } = useDraft({
    url: saved.url,
    user: saved.user,
    password: "",
    write_descriptions: saved.write_descriptions,
    restream_user: "",
    restream_password: "",
  });
  const [hasRestreamLogin, setHasRestreamLogin] = useState(false);
  const [imported, setImported] = useState<Imported>();
  const writing = field("write_descriptions");

  async function run() {
    setImported(undefined);
    const login = hasRestreamLogin ? draft : { ...draft, restream_user: "", restream_password: "" };
    setImported(await send<Imported>("PUT", "/api/frigate", login));
    await Promise.all([cameras.reload(), reload()]);
  }

  async function setWriting(write_descriptions: boolean) {
    if (saved.url) await send("PATCH", "/api/frigate", { write_descriptions });
    writing.onChange(write_descriptions);
  }

  const off = cameras.data?.filter(({ id }) => saved.switched_off.includes(id)).map(({ name }) => name) ?? [];
  const forget = saved.url && (
    <Button icon={Unlink} onClick={() => send("DELETE", "/api/frigate").then(reload)}>
      Forget this login
    </Button>
  );
  return (
    <Section
      title={saved.url ? "Frigate is connected" : "Connect Frigate"}
      lead="Its cameras and zones are copied, and watched through its restreams. A camera that you switch off there is off here too."
    >
      <Form submit="Import cameras" onSubmit={run} beside={forget}>
        <TextField
          label="Frigate’s address"
          placeholder="http://192.0.2.20:5000"
          required
          verbatim
          {...field("url")}
        />
        <div class="mounting">
          <TextField label="User" hint="An admin. Port 5000 needs none." verbatim {...field("user")} />
          <TextField label="Password" type="password" autocomplete="new-password" {...field("password")} />
        </div>
        <Toggle
          label="Its restreams have a login"
          hint="Only if the import asks for it."
          value={hasRestreamLogin}
          onChange={setHasRestreamLogin}
        />
        {hasRestreamLogin && (
          <div class="mounting">
            <TextField label="Restream user" verbatim {...field("restream_user")} />
            <TextField
              label="Restream password"
              type="password"
              autocomplete="new-password"
              {...field("restream_password")}
            />
          </div>
        )}
        <Toggle label="Write scores into Frigate’s events" value={writing.value} onChange={setWriting} />
      </Form>
      {off.length > 0 && <Notice>Switched off in Frigate, and so not watched here: {off.join(", ")}.</Notice>}
      {imported && (
        <Notice tone={imported.notes.length ? "medium" : "low"} role="status">
          <div class="stack tight">
            <p>
              {imported.added.length
                ? `Added ${count(imported.added.length, "camera")}. The kind of each zone was guessed from its name, so please check them.`
                : "No camera was added."}
            </p>
            {imported.notes.map((note) => (
              <p key={note}>{note}</p>
            ))}
          </div>
        </Notice>
      )}
    </Section>
  );
}
