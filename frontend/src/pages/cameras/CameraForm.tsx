import { useState } from "preact/hooks";
import { send } from "../../api/client";
import type { Camera, Mode, Mounting, RecordWhen, Rotation } from "../../api/types";
import { useHouse } from "../../shell/house";
import { AnyOf, Toggle } from "../../ui/Choices";
import { Select, TextArea, TextField } from "../../ui/Fields";
import { Form, useDraft } from "../../ui/Form";
import { Notice } from "../../ui/States";
import { type Discovered, FindCameras } from "./FindCameras";
import { MountingFields, Preview } from "./Mounting";
import { RecordingFields } from "./RecordingFields";
import { isDevice, type Streams, useStreams } from "./streams";

const BLANK = {
  name: "",
  url: "",
  large_url: "",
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

/** Adds a camera, or changes the one given. */
export function CameraForm({ camera, onSaved }: { camera?: Camera; onSaved?: (camera: Camera) => void }) {
  const { cameras } = useHouse();
  const { draft, field, setDraft } = useDraft(draftOf(camera));
  const login = useDraft({ user: "admin", password: "" });
  const streams = useStreams({ url: draft.url, ...login.draft });
  const [channel, setChannel] = useState("0");
  const mounting = {
    value: { rotate: draft.rotate, aspect: draft.aspect },
    onChange: (change: Partial<Mounting>) => setDraft((old) => ({ ...old, ...change })),
  };
  const needsSearch = draft.url !== camera?.url && isDevice(draft.url);
  const isStream = !needsSearch && /^(rtsp|rtmp|http)s?:/i.test(draft.url.trim());
  const isFile = draft.url.trim() !== "" && !needsSearch && !isStream;
  const isDisruptive = draft.url !== camera?.url || (camera.enabled && !draft.enabled);

  async function chosenStreams(): Promise<Streams[]> {
    if (!needsSearch) return [{ url: draft.url, large_url: (isStream && draft.large_url.trim()) || null }];
    const all = await streams.find();
    return channel === EVERY_CHANNEL ? all : all.slice(Math.min(Number(channel), all.length - 1)).slice(0, 1);
  }

  async function save() {
    if (needsSearch && !streams.channels && (await streams.find()).length > 1) return; // To choose first.
    const chosen = await chosenStreams();
    const saved: Camera[] = [];
    for (const [index, addresses] of chosen.entries()) {
      const name = chosen.length > 1 ? `${draft.name} ${index + 1}` : draft.name;
      const path = `/api/cameras${camera ? `/${camera.id}` : ""}`;
      saved.push(
        await send<Camera>(camera ? "PATCH" : "POST", path, {
          ...draft,
          ...addresses,
          name,
          record_large: draft.record === "always" ? draft.record_large : "events",
        }),
      );
    }
    await cameras.reload();
    if (camera) setDraft(draftOf(saved[0]));
    if (saved[0]) onSaved?.(saved[0]);
  }

  const choose = ({ url, name, model }: Discovered) =>
    setDraft((old) => ({ ...old, url, name: old.name || name || model }));
  const channels =
    (needsSearch && streams.channels?.map((_, index) => [`${index}`, `Channel ${index + 1}`] as const)) || [];

  return (
    <Form
      submit={camera ? "Save" : "Add this camera"}
      done={channels.length > 1 ? undefined : "Saved"}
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
        {...field("url")}
      />
      {needsSearch && (
        <div class="mounting">
          <TextField label="User" verbatim {...login.field("user")} />
          <TextField
            label="Password"
            type="password"
            autocomplete="new-password"
            {...login.field("password")}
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
          {...field("large_url")}
        />
      )}
      {draft.url !== camera?.url && (
        <Preview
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
  const own = Object.keys(BLANK).map((name) => [name, camera[name as keyof typeof BLANK]]);
  return { ...Object.fromEntries(own), large_url: camera.large_url ?? "" };
}
