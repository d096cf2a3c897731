import { Radio } from "lucide-preact";
import type { Sensor } from "../../api/types";
import { useLoad } from "../../api/useLoad";
import { useClock, useHouse } from "../../shell/house";
import { optionsOf, Toggle } from "../../ui/Choices";
import { Select, TextField } from "../../ui/Fields";
import { dotted } from "../../words/text";
import { Entries } from "./Entries";

const KINDS = {
  door: { name: "Door contact", on: "Open", off: "Closed" },
  doorbell: { name: "Doorbell", on: "Pressed", off: "Quiet" },
  motion: { name: "Motion sensor", on: "Motion", off: "Still" },
  smoke: { name: "Smoke alarm", on: "Smoke", off: "Clear" },
};

export function Sensors() {
  const sensors = useLoad<(Sensor & { id: number })[]>("/api/sensors", { everyMs: 5000 });
  const cameras = useHouse().cameras.data ?? [];
  const clock = useClock();
  const state = ({ kind, on, reported_at }: Sensor) =>
    reported_at
      ? `${KINDS[kind][on ? "on" : "off"]}, ${clock.dayAndTime(reported_at)}`
      : "Not heard from yet";
  return (
    <Entries<Sensor & { id?: number }>
      kind="sensor"
      path="/api/sensors"
      title="Sensors"
      icon={Radio}
      none="None yet. Door contacts, doorbells, motion sensors and smoke alarms report over MQTT or HTTP."
      entries={sensors.data ?? []}
      blank={{ name: "", kind: "door", camera_id: null, topic: "", armed_at_night: false }}
      describe={(sensor) => dotted(KINDS[sensor.kind].name, `number ${sensor.id}`, state(sensor))}
      warn={(id) => sensors.data?.find((each) => each.id === id)?.problem ?? undefined}
      loss={() => "It will raise no more alarms."}
      fields={(field) => {
        const camera = field("camera_id");
        const options = optionsOf(cameras, camera.value === null ? [] : [camera.value]);
        return (
          <>
            <Select
              label="Kind"
              options={Object.entries(KINDS).map(([kind, { name }]) => [kind as Sensor["kind"], name])}
              {...field("kind")}
            />
            <Select
              label="Camera"
              hint="It gives the event’s picture. For a door, choose the one that sees it from outside."
              options={[["", "None"], ...options.map(([id, name]) => [`${id}`, name] as const)]}
              value={`${camera.value ?? ""}`}
              onChange={(id) => camera.onChange(id ? Number(id) : null)}
            />
            <TextField
              label="MQTT topic"
              hint="Such as zigbee2mqtt/Front door. It is read on the broker that you have added under Alerts."
              verbatim
              maxLength={200}
              {...field("topic")}
            />
            {["door", "motion"].includes(field("kind").value) && (
              <Toggle label="Armed at night too" hint="Away always arms it." {...field("armed_at_night")} />
            )}
          </>
        );
      }}
      reload={sensors.reload}
    />
  );
}
