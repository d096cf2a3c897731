import { Plus, Trash2 } from "lucide-preact";
import { useState } from "preact/hooks";
import type { Camera, Point } from "../../api/types";
import { Button } from "../../ui/Button";
import { Form } from "../../ui/Form";
import { Section } from "../../ui/Page";
import { Screen } from "../../ui/Screen";
import { useShapesEdit } from "../../ui/useEdit";
import { Corners } from "./Corners";
import { LivePicture } from "./Live";
import { turned, useCameraChange } from "./useCameraChange";

const NEW_MASK: Point[] = [
  [0.55, 0.1],
  [0.9, 0.1],
  [0.9, 0.45],
  [0.55, 0.45],
];

export function Masks({ camera }: { camera: Camera }) {
  const { change } = useCameraChange(camera.id);
  const place = { key: `camera ${camera.id} masks`, title: `the masks of ${camera.name}` };
  const edit = useShapesEdit(camera.masks, camera.rotate, turned, place);
  const { shapes: masks, setShapes: setMasks, isChanged } = edit;
  const [chosen, setChosen] = useState<number | null>(null);
  const mask = chosen === null ? undefined : masks[chosen];

  function add() {
    setMasks([...masks, NEW_MASK]);
    setChosen(masks.length);
  }

  function remove() {
    setMasks(masks.filter((_, index) => index !== chosen));
    setChosen(null);
  }

  async function save() {
    await change({ masks }, { masks: camera.masks, rotate: camera.rotate });
    edit.discard();
    setChosen(null);
  }

  return (
    <Section
      title="Masks"
      lead="A mask blacks out a neighbour’s window or the street, in all that is kept, shown, sent or analysed from then on."
      actions={
        <Button icon={Plus} label="Add a mask" onClick={add}>
          Add
        </Button>
      }
    >
      {(masks.length > 0 || isChanged) && (
        <Form
          submit="Save masks"
          done="Saved"
          edit={edit}
          beside={isChanged && <span class="muted small">Not saved yet</span>}
          onSubmit={save}
        >
          <Screen>
            <LivePicture camera={camera} />
            <svg class="overlay zones" viewBox="0 0 1 1" preserveAspectRatio="none" aria-hidden="true">
              {masks.map((corners, index) => (
                <polygon
                  key={index}
                  points={corners.join(" ")}
                  data-kind="mask"
                  data-chosen={index === chosen}
                />
              ))}
            </svg>
            {mask && (
              <Corners
                key={chosen}
                corners={mask}
                onChange={(corners) => setMasks(masks.with(chosen ?? 0, corners))}
              />
            )}
          </Screen>
          <div class="row">
            {masks.map((_, index) => (
              <Button
                key={index}
                pressed={index === chosen}
                onClick={() => setChosen(index === chosen ? null : index)}
              >
                Mask {index + 1}
              </Button>
            ))}
            {mask && (
              <Button icon={Trash2} look="danger" onClick={remove}>
                Remove this mask
              </Button>
            )}
          </div>
          <p class="muted small">
            Masked video has to be encoded again, which takes a few per cent of a core while it is recorded or
            watched.
            {camera.large_url && " The large stream is then not recorded."}
            {camera.pans && " A mask does not follow the camera when it turns."}
          </p>
        </Form>
      )}
    </Section>
  );
}
