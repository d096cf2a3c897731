import { Plus, Trash2 } from "lucide-preact";
import { useState } from "preact/hooks";
import { send } from "../../api/client";
import type { Camera, Point } from "../../api/types";
import { useHouse } from "../../shell/house";
import { Button } from "../../ui/Button";
import { Form } from "../../ui/Form";
import { Section } from "../../ui/Page";
import { Screen } from "../../ui/Screen";
import { useUnsaved } from "../../ui/useUnsaved";
import { Corners } from "./Corners";
import { LivePicture } from "./Live";

const NEW_MASK: Point[] = [
  [0.55, 0.1],
  [0.9, 0.1],
  [0.9, 0.45],
  [0.55, 0.45],
];

export function Masks({ camera }: { camera: Camera }) {
  const { cameras } = useHouse();
  const [masks, setMasks] = useUnsaved(`masks-${camera.id}`, camera.masks);
  const [chosen, setChosen] = useState<number | null>(null);
  const mask = chosen === null ? undefined : masks[chosen];
  const isChanged = JSON.stringify(masks) !== JSON.stringify(camera.masks);

  function add() {
    setMasks([...masks, NEW_MASK]);
    setChosen(masks.length);
  }

  function remove() {
    setMasks(masks.filter((_, index) => index !== chosen));
    setChosen(null);
  }

  async function save() {
    await send("PATCH", `/api/cameras/${camera.id}`, { masks });
    await cameras.reload();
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
          done={isChanged ? undefined : "Saved"}
          onSubmit={save}
          beside={isChanged && <span class="muted small">Not saved yet</span>}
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
