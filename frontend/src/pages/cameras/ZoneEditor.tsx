import { Plus, Trash2 } from "lucide-preact";
import { useState } from "preact/hooks";
import { send } from "../../api/client";
import type { Camera, Zone, ZoneKind } from "../../api/types";
import { useHouse } from "../../shell/house";
import { Button } from "../../ui/Button";
import { Toggle } from "../../ui/Choices";
import { Select, TextField } from "../../ui/Fields";
import { Form } from "../../ui/Form";
import { Screen } from "../../ui/Screen";
import { useUnsaved } from "../../ui/useUnsaved";
import { sentence } from "../../words/text";
import { Corners } from "./Corners";
import { LivePicture } from "./Live";
import "./ZoneEditor.css";

const KINDS: Record<ZoneKind, string> = {
  public: "The street or pavement. Passers-by count for less.",
  yard: "A garden or yard of yours.",
  driveway: "Where your vehicles stand.",
  entry: "In front of a door or gate.",
  indoor: "A stranger here with nobody home is critical.",
  ignore: "Nothing here makes an event. It is still filmed: only a mask hides it.",
};

const NEW_ZONE: Zone = {
  name: "Entry",
  kind: "entry",
  corners: [
    [0.25, 0.35],
    [0.75, 0.35],
    [0.75, 0.85],
    [0.25, 0.85],
  ],
};

export function ZoneEditor({ camera, onSaved }: { camera: Camera; onSaved?: () => void }) {
  const { cameras, alerting } = useHouse();
  const [zones, setZones] = useUnsaved(`zones-${camera.id}`, camera.zones);
  const [chosen, setChosen] = useState<number | null>(null);
  const zone = chosen === null ? undefined : zones[chosen];
  const change = (fields: Partial<Zone>) =>
    setZones((old) => old.map((each, index) => (index === chosen ? { ...each, ...fields } : each)));
  const isChanged = JSON.stringify(zones) !== JSON.stringify(camera.zones);

  function add() {
    setZones([...zones, NEW_ZONE]);
    setChosen(zones.length);
  }

  function remove() {
    setZones(zones.filter((each) => each !== zone));
    setChosen(null);
  }

  async function save() {
    setZones(await send("PUT", `/api/cameras/${camera.id}/zones`, zones));
    await Promise.all([cameras.reload(), alerting.reload()]);
    setChosen(null);
    onSaved?.();
  }

  return (
    <Form
      submit="Save zones"
      done={isChanged ? undefined : "Saved"}
      change={{ camera_id: camera.id, zones }}
      onSubmit={save}
      beside={
        isChanged && (
          <>
            <Button onClick={() => setZones(camera.zones)}>Discard</Button>
            <span class="muted small">Not saved yet</span>
          </>
        )
      }
    >
      <Screen>
        <LivePicture camera={camera} />
        <svg class="overlay zones" viewBox="0 0 1 1" preserveAspectRatio="none" aria-hidden="true">
          {zones.map(({ kind, corners }, index) => (
            <polygon key={index} points={corners.join(" ")} data-kind={kind} data-chosen={index === chosen} />
          ))}
        </svg>
        {zone && <Corners key={chosen} corners={zone.corners} onChange={(corners) => change({ corners })} />}
      </Screen>
      <div class="row">
        {zones.map(({ name, kind }, index) => (
          <Button
            key={index}
            pressed={index === chosen}
            onClick={() => setChosen(index === chosen ? null : index)}
          >
            <i class="zone-dot" data-kind={kind} />
            <span>{name || "Unnamed"}</span>
          </Button>
        ))}
        <Button icon={Plus} onClick={add}>
          Add a zone
        </Button>
      </div>
      {zone && <ZoneFields zone={zone} onChange={change} onRemove={remove} />}
    </Form>
  );
}

interface FieldsProps {
  zone: Zone;
  onChange: (fields: Partial<Zone>) => void;
  onRemove: () => void;
}

function ZoneFields({ zone, onChange, onRemove }: FieldsProps) {
  const hasOwnName = zone.name !== sentence(zone.kind);
  return (
    <>
      <p class="muted small">
        Drag a corner, or use the arrow keys. A plus adds a corner; a double tap or Delete removes one.
      </p>
      <div class="fields">
        <Select
          label="Kind"
          hint={KINDS[zone.kind]}
          options={Object.keys(KINDS).map((kind) => [kind as ZoneKind, sentence(kind)])}
          value={zone.kind}
          onChange={(kind) =>
            onChange({ kind, is_door: false, name: hasOwnName ? zone.name : sentence(kind) })
          }
        />
        <TextField
          label="Zone name"
          required
          maxLength={100}
          value={zone.name}
          onChange={(name) => onChange({ name })}
        />
      </div>
      {zone.kind === "entry" && (
        <Toggle
          label="This outlines a door of the house"
          hint="While someone is home, whoever appears in it has come out, and is one of you. Draw it tightly round the door."
          value={zone.is_door ?? false}
          onChange={(is_door) => onChange({ is_door })}
        />
      )}
      <div>
        <Button icon={Trash2} look="danger" onClick={onRemove}>
          Remove this zone
        </Button>
      </div>
    </>
  );
}
