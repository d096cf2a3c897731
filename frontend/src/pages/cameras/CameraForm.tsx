import { useState } from "preact/hooks";
import { fieldError, messageOf, request, send } from "../../api/client";
import type { Camera, Mode, Mounting, RecordWhen, Rotation } from "../../api/types";
import { useHouse } from "../../shell/house";
import { AnyOf, Toggle } from "../../ui/Choices";
import { Select, TextArea, TextField } from "../../ui/Fields";
import { Form } from "../../ui/Form";
import { Notice } from "../../ui/States";
import { useEdit } from "../../ui/useEdit";
import { hasPassword, sentAddresses, shownAddresses } from "./addresses";
import { type Discovered, FindCameras } from "./FindCameras";
import { MountingFields, Preview } from "./Mounting";
import { RecordingFields } from "./RecordingFields";
import { isDevice, type Streams, useStreams } from "./streams";
import { useCameraChange } from "./useCameraChange";

const BLANK = {
  name: "",
  url: "",
  large_url: "",
  user: "admin",
  password: "",
  loop: false,
  enabled: true,
  note: "",
  rotate: 0 as Rotation,
  aspect: null as string | null,
  pans: false,
  sound: false,
  record: "events" as RecordWhen,
  record_large: "events" as RecordWhen,
  off_in: [] as Mode[],
};
const MODES = [
  ["home", "Home"],
  ["night", "Night"],
  ["away", "Away"],
] as const;
const EVERY_CHANNEL = "all";
const ADDRESS_FIELDS = ["url", "large_url", "user", "password"];

/** Adds a camera, or changes the one given. */
export function CameraForm({ camera, onSaved }: { camera?: Camera; onSaved?: (camera: Camera) => void }) {
  const { cameras } = useHouse();
  const { change } = useCameraChange(camera?.id ?? 0);
  const place = camera && { key: `camera ${camera.id} settings`, title: `the settings of ${camera.name}` };
  const edit = useEdit(draftOf(camera), place);
  const { draft, field } = edit;
  const streams = useStreams({ url: draft.url, user: draft.user, password: draft.password });
  const [channel, setChannel] = useState("0");
  const [silent, setSilent] = useState<string>();
  const mounting = {
    value: { rotate: draft.rotate, aspect: draft.aspect },
    onChange: (fields: Partial<Mounting>) => edit.set(fields),
  };
  const isNewAddress = !camera || ADDRESS_FIELDS.some((name) => name in edit.changes);
  const needsSearch = "url" in edit.changes && isDevice(draft.url);
  const isStream = !needsSearch && /^(rtsp|rtmp|http)s?:/i.test(draft.url.trim());
  const isFile = draft.url.trim() !== "" && !needsSearch && !isStream;
  const typed = sentAddresses({ ...draft, large_url: isStream ? draft.large_url : "" }, camera);
  const savesAnyway = silent === JSON.stringify(typed);

  async function chosenStreams(): Promise<Streams[]> {
    if (!needsSearch) return [typed];
    const all = await streams.find();
    return channel === EVERY_CHANNEL ? all : all.slice(Math.min(Number(channel), all.length - 1)).slice(0, 1);
  }

  /** A camera that is off for the moment can be saved by a second press. */
  async function tryAddresses() {
    for (const [name, url] of Object.entries(typed).filter(([, each]) => each)) {
      await request("POST", "/api/cameras/preview", { url, camera_id: camera?.id }).catch((error) => {
        const isLogin = error.fields[0]?.path[0] === "password";
        if (error.fields.length > 0 && !isLogin) throw error;
        setSilent(JSON.stringify(typed));
        throw fieldError(
          isLogin ? "password" : name,
          `${messageOf(error).replace(/\.$/, "")}. You can save it anyway.`,
        );
      });
    }
  }

  async function save() {
    if (needsSearch && !streams.channels && (await streams.find()).length > 1) return; // To choose first.
    if (isNewAddress && isStream && !savesAnyway) await tryAddresses();
    const chosen = await chosenStreams();
    const { url, large_url, user, password, ...fields } = camera ? edit.changes : draft;
    if (fields.record === "events") fields.record_large = "events";
    const saved = camera
      ? await change({ ...fields, ...(isNewAddress && chosen[0]) })
      : await add(fields, chosen);
    edit.discard();
    setSilent(undefined);
    if (saved) onSaved?.(saved);
  }

  async function add(fields: Partial<Camera>, chosen: Streams[]): Promise<Camera | undefined> {
    const added: Camera[] = [];
    for (const [index, addresses] of chosen.entries()) {
      const name = chosen.length > 1 ? `${draft.name} ${streams.numbers[index]}` : draft.name;
      added.push(await send<Camera>("POST", "/api/cameras", { ...fields, ...addresses, name }));
    }
    await cameras.reload();
    return added[0];
  }

  const choose = ({ url, name, model }: Discovered) => edit.set({ url, name: draft.name || name || model });
  const isDisruptive = isNewAddress || edit.changes.enabled === false;
  const channels =
    (needsSearch && streams.numbers.map((number, index) => [`${index}`, `Channel ${number}`] as const)) || [];

  return (
    <Form
      submit={savesAnyway ? "Save it anyway" : camera ? "Save" : "Add this camera"}
      done={channels.length > 1 ? undefined : "Saved"}
      edit={camera && edit}
      change={camera && isDisruptive ? { camera_id: camera.id, switch_off: !draft.enabled } : undefined}
      onSubmit={save}
    >
      {!camera && <FindCameras chosen={draft.url} onChoose={choose} />}
      <TextField label="Name" placeholder="Front door" required maxLength={100} {...field("name")} />
      <TextField
        label="Address"
        placeholder="192.0.2.10"
        hint="The camera’s IP address is enough. A stream’s whole address, or a video file, works too."
        required
        verbatim
        triedWith={typed}
        {...field("url")}
      />
      {(needsSearch || isStream) && (
        <div class="mounting">
          <TextField label="User" verbatim {...field("user")} />
          <TextField
            label="Password"
            type="password"
            autocomplete="new-password"
            placeholder={hasPassword(camera) && !needsSearch ? "Unchanged" : undefined}
            triedWith={[typed, draft.user]}
            {...field("password")}
          />
        </div>
      )}
      {channels.length > 1 && (
        <Select<string>
          label="Channel"
          options={camera ? channels : [...channels, [EVERY_CHANNEL, `All ${channels.length}`]]}
          value={channel}
          onChange={setChannel}
        />
      )}
      {isStream && (
        <TextField
          label="Large stream"
          hint="Optional: the address of the camera’s main stream, for sharper clips, faces and plates."
          verbatim
          triedWith={typed}
          {...field("large_url")}
        />
      )}
      {isNewAddress && (
        <Preview
          cameraId={camera?.id}
          key={`${streams.key} ${channel}`}
          findUrl={draft.url.trim() ? async () => (await chosenStreams())[0]?.url : undefined}
          {...mounting}
        />
      )}
      <MountingFields {...mounting} />
      <RecordingFields
        cameraId={camera?.id}
        small={field("record")}
        large={draft.large_url.trim() ? field("record_large") : undefined}
      />
      <Toggle
        label="It turns by itself"
        hint="A new view is then no tampering. A covered lens still is."
        {...field("pans")}
      />
      <AnyOf<Mode>
        label="Off in these modes"
        hint="Such as indoors while you are home. It then sees nothing, keeps nothing and raises no alarm."
        options={MODES}
        {...field("off_in")}
      />
      {isFile && <Toggle label="Play the file again and again" {...field("loop")} />}
      {camera && (
        <>
          <Toggle
            label="Record sound"
            hint="In many places, recording what people say needs their consent."
            {...field("sound")}
          />
          <TextArea label="What it shows" rows={2} hint="The language model reads this." {...field("note")} />
          <Toggle label="Watch this camera" {...field("enabled")} />
        </>
      )}
      {channels.length > 1 && (
        <Notice role="status">This device has {channels.length} channels. Choose above which to use.</Notice>
      )}
      {needsSearch && streams.silent && <Notice role="status">{streams.silent}</Notice>}
      {streams.isAsking && (
        <p class="muted small" role="status">
          Asking the camera for its streams…
        </p>
      )}
    </Form>
  );
}

function draftOf(camera: Camera | undefined): typeof BLANK {
  if (!camera) return BLANK;
  const own = Object.keys(BLANK).map((name) => [name, camera[name as keyof Camera]]);
  return { ...Object.fromEntries(own), ...shownAddresses(camera) };
}
