import { Plus, Trash2 } from "lucide-preact";
import { useState } from "preact/hooks";
import type { Camera, Zone, ZoneKind } from "../../api/types";
import { useHouse } from "../../shell/house";
import { Button } from "../../ui/Button";
import { Toggle } from "../../ui/Choices";
import { Select, TextField } from "../../ui/Fields";
import { Form } from "../../ui/Form";
import { Screen } from "../../ui/Screen";
import { useShapesEdit } from "../../ui/useEdit";
import { sentence } from "../../words/text";
import { Corners } from "./Corners";
import { LivePicture } from "./Live";
import { turned, useCameraChange } from "./useCameraChange";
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
  const { alerting } = useHouse();
  const saving = useCameraChange(camera.id);
  const place = { key: `camera ${camera.id} zones`, title: `the zones of ${camera.name}` };
  const edit = useShapesEdit(camera.zones, camera.rotate, turnedZone, place);
  const [zones, setZones] = [withOwnIds(edit.shapes, camera.zones), edit.setShapes];
  const [chosen, setChosen] = useState<number | null>(null);
  const zone = chosen === null ? undefined : zones[chosen];
  const change = (fields: Partial<Zone>) =>
    setZones(zones.map((each, index) => (index === chosen ? { ...each, ...fields } : each)));

  function add() {
    setZones([...zones, NEW_ZONE]);
    setChosen(zones.length);
  }

  function remove() {
    setZones(zones.filter((each) => each !== zone));
    setChosen(null);
  }

  async function save() {
    await saving.change({ zones }, { zones: camera.zones, rotate: camera.rotate });
    edit.discard();
    await alerting.reload();
    setChosen(null);
    onSaved?.();
  }

  return (
    <Form
      submit="Save zones"
      done="Saved"
      change={{ camera_id: camera.id, zones }}
      edit={edit}
      onSubmit={save}
      beside={edit.isChanged && <span class="muted small">Not saved yet</span>}
      onProblem={(path) => setChosen(path.find((step) => typeof step === "number") ?? chosen)}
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
            <span>{name.trim() || "Unnamed"}</span>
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

function turnedZone(zone: Zone, degrees: number): Zone {
  const isWhole = `${zone.corners}` === "0,0,1,0,1,1,0,1";
  return isWhole ? zone : { ...zone, corners: turned(zone.corners, degrees) };
}

/** Where two devices have edited one zone, the saved version keeps its identity, and ours becomes a new zone. */
function withOwnIds(zones: Zone[], saved: Zone[]): Zone[] {
  const isTwice = (zone: Zone) => zone.id && zones.some((other) => other !== zone && other.id === zone.id);
  return zones.map((zone) => (isTwice(zone) && !saved.includes(zone) ? { ...zone, id: undefined } : zone));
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
          name="name"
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
