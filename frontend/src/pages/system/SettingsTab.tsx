import { CalendarClock, Plus, Trash2 } from "lucide-preact";
import { useState } from "preact/hooks";
import { get } from "../../api/client";
import type { Home, Hours } from "../../api/types";
import { useHouse } from "../../shell/house";
import { savedTheme, saveTheme } from "../../shell/theme";
import { OneOf } from "../../ui/Choices";
import { ConfirmButton, DialogButton } from "../../ui/Dialog";
import { Form } from "../../ui/Form";
import { HoursField, hoursInWords, WORKING_HOURS } from "../../ui/HoursField";
import { Item } from "../../ui/Item";
import { Section } from "../../ui/Page";
import { keyed, spliced } from "../../ui/useEdit";
import { Credentials } from "./Credentials";
import { ClockForm } from "./HomeForms";

const THEMES = [
  ["auto", "As the device"],
  ["light", "Light"],
  ["dark", "Dark"],
] as const;

export function SettingsTab() {
  const { home, session } = useHouse();
  const [theme, setTheme] = useState(savedTheme);
  function choose(chosen: string) {
    saveTheme(chosen);
    setTheme(chosen);
  }
  return (
    <div class="columns">
      <div class="stack">
        <Section title="Time">
          <ClockForm zone={home.time_zone} />
        </Section>
        <AwaySchedule />
        <Section title="Appearance">
          <OneOf<string> label="On this device" options={THEMES} value={theme} onChange={choose} />
        </Section>
      </div>
      <div class="stack">{!session.data?.account && <Credentials />}</div>
    </div>
  );
}

function AwaySchedule() {
  const { home, changeHome } = useHouse();
  const schedule = home.away_schedule;
  async function save(old?: Hours, added?: Hours) {
    const { away_schedule } = await get<Home>("/api/home");
    await changeHome({ away_schedule: spliced(away_schedule, old, added) });
  }
  const add = (
    <DialogButton icon={Plus} text="Add" label="Add an absence" title="Add an absence">
      {(close) => <AbsenceForm onSave={(hours) => save(undefined, hours).then(close)} />}
    </DialogButton>
  );
  return (
    <Section
      title="Usually away"
      actions={add}
      lead="The mode turns to away when these hours begin. If you switch to Home during them, it stays so until they begin again."
    >
      <ul class="list">
        {keyed(schedule).map(([key, hours], index) => (
          <Item key={key} icon={CalendarClock} title={hoursInWords(hours)}>
            <ConfirmButton
              look="quiet"
              icon={Trash2}
              label={`Remove absence ${index + 1}`}
              title="Remove this absence?"
              change={{ away_schedule: schedule.toSpliced(index, 1) }}
              confirm="Remove"
              onConfirm={() => save(hours)}
            >
              The mode will no longer turn to away during these hours.
            </ConfirmButton>
          </Item>
        ))}
      </ul>
    </Section>
  );
}

function AbsenceForm({ onSave }: { onSave: (hours: Hours) => unknown }) {
  const [hours, setHours] = useState(WORKING_HOURS);
  const away_schedule = [...useHouse().home.away_schedule, hours];
  return (
    <Form submit="Save" change={{ away_schedule }} onSubmit={() => onSave(hours)}>
      <HoursField value={hours} onChange={setHours} />
    </Form>
  );
}
