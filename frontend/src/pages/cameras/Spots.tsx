import type { Box, Camera } from "../../api/types";
import { Button } from "../../ui/Button";
import { Section } from "../../ui/Page";
import { Screen } from "../../ui/Screen";
import { spliced } from "../../ui/useEdit";
import { NamedBoxes } from "../event/Marks";
import { LivePicture } from "./Live";
import { useCameraChange } from "./useCameraChange";

/** The places that the owner has marked as not a person. */
export function Spots({ camera }: { camera: Camera }) {
  const { changeList } = useCameraChange(camera.id);
  const spots = camera.not_a_person;
  if (spots.length === 0) return null;

  const remove = (spot: Box) => changeList("not_a_person", (now) => spliced(now, spot));

  return (
    <Section
      title="Not a person"
      lead="What stands on a mark makes no event. Someone who walks there still does."
    >
      <Screen>
        <LivePicture camera={camera} />
        <NamedBoxes label="Marks" boxes={spots.map((spot, index) => [`${index + 1}`, spot])} />
      </Screen>
      <div class="row">
        {spots.map((spot, index) => (
          <Button key={`${index} ${spot}`} onClick={() => remove(spot)}>
            Remove mark {index + 1}
          </Button>
        ))}
      </div>
    </Section>
  );
}
