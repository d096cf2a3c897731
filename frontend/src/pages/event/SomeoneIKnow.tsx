import { UserCheck } from "lucide-preact";
import { useState } from "preact/hooks";
import { send, served } from "../../api/client";
import { type Household, type RiskEvent, SPECIES, type Track } from "../../api/types";
import { type Load, useLoad } from "../../api/useLoad";
import { useHouse } from "../../shell/house";
import { DialogButton } from "../../ui/Dialog";
import { Select, TextField } from "../../ui/Fields";
import { Form, useDraft } from "../../ui/Form";
import { Loaded, Notice } from "../../ui/States";
import { Thumbnail } from "../../ui/Thumbnail";
import { SpeciesField } from "../household/SpeciesField";
import { nameOfTrack } from "./Marks";

export function SomeoneIKnow({ event }: { event: RiskEvent }) {
  const moving = event.tracks.filter((track) => !track.parked);
  if (!moving[0]) return null;
  const first = moving.find((track) => track.label === "person") ?? moving[0];
  return (
    <DialogButton icon={UserCheck} text="This is someone I know" title="Someone you know">
      {() => <Choice event={event} tracks={moving} first={first} />}
    </DialogButton>
  );
}

function Choice({ event, tracks, first }: { event: RiskEvent; tracks: Track[]; first: Track }) {
  const household = useLoad<Household>("/api/household");
  const { draft, field } = useDraft({ id: first.id });
  const track = tracks.find(({ id }) => id === draft.id) ?? first;
  return (
    <>
      <fieldset class="field">
        <legend>{tracks.length > 1 ? "Which one?" : "Who or what"}</legend>
        <div class="row">
          {tracks.map(({ id }) => (
            <label key={id} class="chip portrait">
              <input
                type="radio"
                name="track"
                checked={id === track.id}
                onChange={() => field("id").onChange(id)}
              />
              <Portrait event={event} trackId={id} />
              {nameOfTrack(event, id)}
            </label>
          ))}
        </div>
      </fieldset>
      {track.label === "person" ? (
        <Loaded load={household}>
          {() => <Person key={track.id} event={event} track={track} household={household} />}
        </Loaded>
      ) : (
        <PetOrVehicle key={track.id} track={track} />
      )}
    </>
  );
}

/** A track's close picture, or else the event's own, framed on that track. */
function Portrait({ event, trackId }: { event: RiskEvent; trackId: number }) {
  const [isMissing, setMissing] = useState(false);
  if (!isMissing) {
    const url = served(`/api/events/${event.id}/tracks/${trackId}/picture`);
    return <img src={url} alt="" onError={() => setMissing(true)} />;
  }
  const boxes = event.snapshot_boxes.filter(([id]) => id === trackId);
  return (
    <Thumbnail event={{ snapshot_url: boxes.length ? event.snapshot_url : null, snapshot_boxes: boxes }} />
  );
}

function Person({ event, track, household }: { event: RiskEvent; track: Track; household: Load<Household> }) {
  const { home, changeHome } = useHouse();
  const { draft, field } = useDraft({ member: "", name: "" });
  const members = household.data?.members.map(({ id, name }) => [`${id}`, name] as const) ?? [];

  async function enrol() {
    const where = { event_id: event.id, track_id: track.id };
    const wasOff = !home.faces_enabled;
    if (wasOff) await changeHome({ faces_enabled: true });
    try {
      if (draft.member) await send("POST", `/api/household/members/${draft.member}/faces/from-event`, where);
      else {
        const added = await send<{ id: number }>("POST", "/api/household/members/from-event", {
          ...where,
          name: draft.name,
        });
        await household.reload();
        field("member").onChange(`${added.id}`);
      }
    } catch (error) {
      if (wasOff) await changeHome({ faces_enabled: false });
      throw error;
    }
  }

  return (
    <Form submit="Remember this face" done="Remembered" once onSubmit={enrol}>
      {members.length > 0 && (
        <Select label="Who is it?" options={[["", "Someone new"], ...members]} {...field("member")} />
      )}
      {!draft.member && <TextField label="Name" required maxLength={100} {...field("name")} />}
      {!home.faces_enabled && (
        <Notice>
          This turns face recognition on. A face is kept as a list of numbers, in this house, until you forget
          it.
        </Notice>
      )}
    </Form>
  );
}

function PetOrVehicle({ track: { label, attributes } }: { track: Track }) {
  const isPet = label === "animal";
  const { draft, field } = useDraft({
    name: "",
    species: SPECIES.find((species) => species === attributes.species) ?? "cat",
    plate: attributes.plate ?? "",
  });
  return (
    <Form
      submit="Add to the household"
      done="Added"
      once
      onSubmit={() => send("POST", `/api/household/${isPet ? "pets" : "vehicles"}`, draft)}
    >
      <TextField label="Name" required maxLength={100} {...field("name")} />
      {isPet ? (
        <SpeciesField {...field("species")} />
      ) : (
        <TextField label="Plate" required verbatim {...field("plate")} />
      )}
    </Form>
  );
}
