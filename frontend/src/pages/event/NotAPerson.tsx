import { UserX } from "lucide-preact";
import { served } from "../../api/client";
import type { Box, RiskEvent } from "../../api/types";
import { useHouse } from "../../shell/house";
import { OneOf } from "../../ui/Choices";
import { DialogButton } from "../../ui/Dialog";
import { Form, useDraft } from "../../ui/Form";
import { Screen } from "../../ui/Screen";
import { spliced } from "../../ui/useEdit";
import { useCameraChange } from "../cameras/useCameraChange";
import { NamedBoxes, nameOfTrack } from "./Marks";

type Candidate = [trackId: number, box: Box];

/** Marks the place of a statue, a poster or a coat that was taken for a person. */
export function NotAPerson({ event }: { event: RiskEvent }) {
  const hasCamera = useHouse().cameras.data?.some(({ id }) => id === event.camera_id);
  const people = event.snapshot_boxes.filter(([id]) =>
    event.tracks.some((track) => track.id === id && track.label === "person"),
  );
  const [first] = people;
  if (!hasCamera || !first) return null;
  return (
    <DialogButton icon={UserX} text="Not a person" title="Not a person">
      {() => <Choice event={event} people={people} first={first} />}
    </DialogButton>
  );
}

function Choice({ event, people, first }: { event: RiskEvent; people: Candidate[]; first: Candidate }) {
  const { changeList } = useCameraChange(event.camera_id);
  const { draft, field } = useDraft({ id: first[0] });
  const [trackId, box] = people.find(([id]) => id === draft.id) ?? first;

  const mark = () => changeList("not_a_person", (now) => spliced(now, box, box));

  return (
    <Form submit="Mark this spot" done="Marked" onSubmit={mark}>
      {event.snapshot_url && (
        <Screen>
          <img src={served(event.snapshot_url)} alt="" />
          <NamedBoxes label="The spot" boxes={[[nameOfTrack(event, trackId), box]]} />
        </Screen>
      )}
      {people.length > 1 && (
        <OneOf
          label="Which one?"
          options={people.map(([id]) => [id, nameOfTrack(event, id)])}
          {...field("id")}
        />
      )}
      <p>
        A statue, a poster or a coat on this spot will make no more events. Someone who walks there still
        will. The camera’s page shows its marks.
      </p>
    </Form>
  );
}
