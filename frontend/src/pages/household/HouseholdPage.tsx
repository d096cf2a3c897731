import { CalendarClock, Car, PawPrint, User } from "lucide-preact";
import type { SetupProblems } from "../../api/alerts";
import { type Excuse, type Household, type Member, SPECIES } from "../../api/types";
import { useLoad } from "../../api/useLoad";
import { useHouse } from "../../shell/house";
import { AnyOf, nameIn, optionsOf } from "../../ui/Choices";
import { NumberField, TextField } from "../../ui/Fields";
import { HoursField, hoursInWords } from "../../ui/HoursField";
import { Page, Section } from "../../ui/Page";
import { Loaded } from "../../ui/States";
import { count, dotted, sentence } from "../../words/text";
import { Entries } from "./Entries";
import { ExcusesField, excusesInWords } from "./Excuses";
import { FaceSwitch, FacesOf } from "./Faces";
import { ModesForm } from "./Modes";
import { PRESENCE_WORDS, PresenceOf } from "./Presence";
import { Routines } from "./Routines";
import { Sensors } from "./Sensors";
import { SpeciesField } from "./SpeciesField";

// A visit excuses any stranger during its hours, so the form begins with few.
const ONE_MORNING = { start: "09:00", end: "12:00", days: [0] };

export function HouseholdPage() {
  const household = useLoad<Household>("/api/household", { everyMs: 5000 });
  const cameras = useHouse().cameras.data ?? [];
  const problems = useLoad<SetupProblems>("/api/alerting/problems");
  const reload = async () => void (await Promise.all([household.reload(), problems.reload()]));
  return (
    <Page title="Household" lead="Who and what belongs here, so that they score low.">
      <Loaded load={household}>
        {({ members, vehicles, pets, visits, routines }) => (
          <div class="columns">
            <div class="stack">
              <Entries<Pick<Member, "name" | "topic" | "faces" | "presence">>
                kind="member"
                title="Members"
                icon={User}
                none="Nobody yet. A member whose phone has just come home, or whose face is on record, is no stranger."
                entries={members}
                blank={{ name: "", topic: "", faces: 0, presence: "unknown" }}
                describe={({ faces, presence }) =>
                  dotted(
                    PRESENCE_WORDS[presence],
                    faces ? `${count(faces, "face")} on record` : "No face on record",
                  )
                }
                warn={(id) => members.find((each) => each.id === id)?.problem ?? undefined}
                fields={(field) => (
                  <TextField
                    label="MQTT topic"
                    hint="Optional. Where Home Assistant or OwnTracks says whether they are home, such as owntracks/sam/phone."
                    verbatim
                    maxLength={200}
                    {...field("topic")}
                  />
                )}
                loss={({ faces }) => faces > 0 && `${count(faces, "face")} on record will be erased too.`}
                actions={(member) => (
                  <>
                    <PresenceOf member={member as Member} reload={reload} />
                    <FacesOf member={member as Member} reload={reload} />
                  </>
                )}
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
                blank={{
                  name: "",
                  hours: ONE_MORNING,
                  people: 1,
                  camera_ids: [] as number[],
                  excuses: [] as Excuse[],
                }}
                describe={({ hours, people, camera_ids, excuses }) =>
                  dotted(
                    hoursInWords(hours),
                    count(people, "person", "people"),
                    camera_ids.map((id) => nameIn(cameras, id)).join(", ") || "every camera",
                    excusesInWords(excuses),
                  )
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
                      hint="Choose those that they pass. None chosen means all, also for a stranger in these hours."
                      options={optionsOf(cameras, field("camera_ids").value)}
                      {...field("camera_ids")}
                    />
                    <ExcusesField {...field("excuses")} />
                  </>
                )}
                reload={reload}
              />
              <Routines routines={routines} reload={reload} />
              <Sensors />
            </div>
            <div class="stack">
              <Section title="Modes">
                <ModesForm />
              </Section>
              <Entries
                kind="vehicle"
                title="Vehicles"
                icon={Car}
                none="None yet. A vehicle is known by its plate."
                entries={vehicles}
                blank={{ name: "", plate: "" }}
                describe={({ plate }) => plate}
                warn={(id) => vehicles.find((vehicle) => vehicle.id === id)?.problem ?? undefined}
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
