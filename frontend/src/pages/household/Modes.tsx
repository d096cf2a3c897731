import { useHouse } from "../../shell/house";
import { AnyOf, OneOf, Toggle } from "../../ui/Choices";
import type { FieldProps } from "../../ui/Fields";
import { Form, useDraft } from "../../ui/Form";
import { OptionalHours } from "../../ui/HoursField";
import { useEdit } from "../../ui/useEdit";

const DELAYS_S = [0, 30, 60, 120];

export function ModesForm() {
  const { home, changeHome, cameras } = useHouse();
  const zones = (cameras.data ?? []).flatMap((camera) =>
    camera.zones
      .filter(({ kind }) => kind !== "public" && kind !== "ignore")
      .map(({ id = "", name, kind }) => ({ id, kind, name: `${camera.name}: ${name}` })),
  );
  const { follows_presence, entry_delay_s, night_schedule, night_zone_ids } = home;
  const edit = useEdit(
    { follows_presence, entry_delay_s, night_schedule, night_zone_ids },
    { key: "modes", title: "the modes", outlastsReload: true },
  );
  const { draft, field } = edit;
  const armed = draft.night_zone_ids ?? zones.filter(({ kind }) => kind === "indoor").map(({ id }) => id);
  return (
    <Form
      submit="Save modes"
      done="Saved"
      edit={edit}
      onSubmit={() => changeHome(edit.changes).then(edit.discard)}
    >
      <Toggle
        label="The mode follows presence"
        hint="Away when every member is known to be out, and Home when the first returns."
        {...field("follows_presence")}
      />
      <EntryDelayField {...field("entry_delay_s")} />
      <AnyOf
        label="Armed at night"
        hint="In Night, a stranger in these zones is an alarm. Pets are not."
        options={zones.map(({ id, name }) => [id, name])}
        {...field("night_zone_ids")}
        value={armed}
      />
      <OptionalHours
        label="Night begins by itself"
        value={draft.night_schedule[0] ?? null}
        onChange={(hours) =>
          field("night_schedule").onChange(hours ? [hours, ...draft.night_schedule.slice(1)] : [])
        }
      />
    </Form>
  );
}

function EntryDelayField({ value, ...field }: Omit<FieldProps<number>, "label">) {
  return (
    <OneOf<number>
      label="Entry delay"
      hint="Someone who walks in while it is armed first makes your phone ask “Is this you?”. You have as long to leave. Harm never waits."
      options={[...new Set([...DELAYS_S, value])].map((seconds) => [
        seconds,
        seconds ? `${seconds} s` : "Off",
      ])}
      value={value}
      {...field}
    />
  );
}

/** Set-up's one question about the household. */
export function EntryDelayStep({ onSaved }: { onSaved: () => void }) {
  const { home, changeHome } = useHouse();
  const { draft, field } = useDraft({ entry_delay_s: home.entry_delay_s || 60 });
  return (
    <Form submit="Save" onSubmit={() => changeHome(draft).then(onSaved)}>
      <EntryDelayField {...field("entry_delay_s")} />
      <p class="muted small">Later, under Household, phones and door contacts can tell it who is home.</p>
    </Form>
  );
}
