import { CalendarClock, Car, PawPrint, User } from "lucide-preact";
import type { SetupProblems } from "../../api/alerts";
import { type Household, SPECIES } from "../../api/types";
import { useLoad } from "../../api/useLoad";
import { useHouse } from "../../shell/house";
import { AnyOf, optionsOf } from "../../ui/Choices";
import { NumberField, TextField } from "../../ui/Fields";
import { HoursField, hoursInWords, WORKING_HOURS } from "../../ui/HoursField";
import { Page } from "../../ui/Page";
import { Loaded } from "../../ui/States";
import { count, dotted, sentence } from "../../words/text";
import { Entries } from "./Entries";
import { FaceSwitch, FacesOf } from "./Faces";
import { SpeciesField } from "./SpeciesField";

export function HouseholdPage() {
  const household = useLoad<Household>("/api/household");
  const cameras = useHouse().cameras.data ?? [];
  const problems = useLoad<SetupProblems>("/api/alerting/problems");
  const reload = async () => void (await Promise.all([household.reload(), problems.reload()]));
  return (
    <Page title="Household" lead="Who and what belongs here, so that they score low.">
      <Loaded load={household}>
        {({ members, vehicles, pets, visits }) => (
          <div class="columns">
            <div class="stack">
              <Entries
                kind="member"
                title="Members"
                icon={User}
                none="Nobody yet. A member with a face on record is no stranger."
                entries={members}
                blank={{ name: "", faces: 0 }}
                describe={({ faces }) => (faces ? `${count(faces, "face")} on record` : "No face on record")}
                loss={({ faces }) => faces > 0 && `${count(faces, "face")} on record will be erased too.`}
                actions={(member) => <FacesOf member={member} reload={reload} />}
                reload={reload}
              >
                <FaceSwitch hasFaces={members.some(({ faces }) => faces)} reload={reload} />
              </Entries>
              <Entries
                kind="visit"
                title="Expected visits"
                icon={CalendarClock}
                none="None yet. Add the cleaner or the gardener, with their usual hours."
                entries={visits}
                blank={{ name: "", hours: WORKING_HOURS, people: 1, camera_ids: [] as number[] }}
                describe={({ hours, people }) =>
                  dotted(hoursInWords(hours), count(people, "person", "people"))
                }
                warn={(id) => problems.data?.visits[id]}
                loss={() => "Whoever comes during these hours will count as a stranger."}
                fields={(field) => (
                  <>
                    <HoursField {...field("hours")} />
                    <NumberField
                      label="People"
                      hint="Anyone beyond this number is a stranger."
                      min={1}
                      max={50}
                      {...field("people")}
                    />
                    <AnyOf
                      label="Cameras"
                      hint="None chosen means all."
                      options={optionsOf(cameras, field("camera_ids").value)}
                      {...field("camera_ids")}
                    />
                  </>
                )}
                reload={reload}
              />
            </div>
            <div class="stack">
              <Entries
                kind="vehicle"
                title="Vehicles"
                icon={Car}
                none="None yet. A vehicle is known by its plate."
                entries={vehicles}
                blank={{ name: "", plate: "" }}
                describe={({ plate }) => plate}
                fields={(field) => (
                  <TextField label="Plate" required verbatim maxLength={100} {...field("plate")} />
                )}
                reload={reload}
              />
              <Entries
                kind="pet"
                title="Pets"
                icon={PawPrint}
                none="None yet. A pet is known by its species."
                entries={pets}
                blank={{ name: "", species: "cat" }}
                describe={({ species }) =>
                  SPECIES.includes(species.toLowerCase())
                    ? sentence(species)
                    : `“${species}” cannot be recognised. Choose a species`
                }
                fields={(field) => <SpeciesField {...field("species")} />}
                reload={reload}
              />
            </div>
          </div>
        )}
      </Loaded>
    </Page>
  );
}
