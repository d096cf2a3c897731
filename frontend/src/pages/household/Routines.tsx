import { Repeat } from "lucide-preact";
import type { Household, Routine } from "../../api/types";
import { useHouse } from "../../shell/house";
import { AnyOf, nameIn, OneOf, optionsOf } from "../../ui/Choices";
import { HoursField, NIGHTS } from "../../ui/HoursField";
import { Entries } from "./Entries";
import { ExcusesField } from "./Excuses";
import { Offers } from "./Offers";

export function Routines({
  routines,
  reload,
}: Pick<Household, "routines"> & { reload: () => Promise<void> }) {
  const cameras = useHouse().cameras.data ?? [];
  const zonesOf = (cameraId: number) =>
    (cameras.find(({ id }) => id === cameraId)?.zones ?? []).filter(
      ({ kind }) => kind !== "public" && kind !== "ignore",
    );
  function problem(routineId: number) {
    const { camera_id, zone_ids } = routines.find(({ id }) => id === routineId) as Routine;
    if (!cameras.some(({ id }) => id === camera_id)) return "Its camera was removed, so it no longer applies";
    const isGone = zone_ids.some((zoneId) => !zonesOf(camera_id).some(({ id }) => id === zoneId));
    return isGone ? "One of its zones was removed" : undefined;
  }
  return (
    <Entries<Routine & { in_words?: string }>
      kind="routine"
      title="Routines"
      icon={Repeat}
      none="None yet. After the second “It’s us” for a like place and hour, you are offered one."
      entries={routines}
      blank={{ name: "", camera_id: cameras[0]?.id ?? 0, zone_ids: [], hours: NIGHTS, excuses: [] }}
      describe={({ in_words, camera_id }) => `${in_words} Camera: ${nameIn(cameras, camera_id)}.`}
      warn={problem}
      loss={() => "A stay there can raise an alarm again."}
      fields={(field) => (
        <>
          <OneOf
            label="Camera"
            options={optionsOf(cameras, [])}
            value={field("camera_id").value}
            onChange={(id) => {
              field("camera_id").onChange(id);
              field("zone_ids").onChange([]);
            }}
          />
          <AnyOf
            label="Zones"
            hint="None chosen means the whole view."
            options={zonesOf(field("camera_id").value).map(({ id, name }) => [id ?? "", name])}
            {...field("zone_ids")}
          />
          <HoursField {...field("hours")} />
          <ExcusesField {...field("excuses")} />
        </>
      )}
      reload={reload}
    >
      <Offers key={routines.length} onAccepted={reload} />
    </Entries>
  );
}
