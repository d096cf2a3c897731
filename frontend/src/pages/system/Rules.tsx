import {
  BellRing,
  Car,
  DoorOpen,
  EyeOff,
  House,
  Package,
  Pencil,
  Plus,
  Trash2,
  TriangleAlert,
  WifiOff,
} from "lucide-preact";
import type { Alerting, Channel, Rule, SetupProblems } from "../../api/alerts";
import { get, send } from "../../api/client";
import { type Camera, LEVELS, type Mode } from "../../api/types";
import type { Load } from "../../api/useLoad";
import { useHouse } from "../../shell/house";
import { Button } from "../../ui/Button";
import { AnyOf, nameIn, OneOf, optionsOf } from "../../ui/Choices";
import { ConfirmButton } from "../../ui/Dialog";
import { Form, useDraft } from "../../ui/Form";
import { hoursInWords, OptionalHours } from "../../ui/HoursField";
import { Item } from "../../ui/Item";
import { useListEditor } from "../../ui/ListEditor";
import { Section } from "../../ui/Page";
import { Loaded, Notice } from "../../ui/States";
import { keyed, spliced } from "../../ui/useEdit";
import { dotted, sentence } from "../../words/text";

const BLANK: Rule = {
  on: "risk",
  min_level: "high",
  camera_ids: [],
  zone_ids: [],
  modes: [],
  exact_modes: true,
  hours: null,
  channel_ids: [],
};
const ICONS = {
  risk: TriangleAlert,
  tampering: EyeOff,
  offline: WifiOff,
  at_door: DoorOpen,
  parcel: Package,
  vehicle: Car,
  ring: BellRing,
  member_home: House,
};
const TRIGGERS = [
  ["risk", "A risky event"],
  ["tampering", "Tampering"],
  ["offline", "A camera offline"],
  ["at_door", "Someone at the door"],
  ["parcel", "A parcel left"],
  ["vehicle", "A vehicle"],
  ["ring", "A ring"],
  ["member_home", "A member home"],
] as const;
const HINTS: Partial<Record<Rule["on"], string>> = {
  at_door: "A quiet notice when someone who is not one of you steps into an entry zone.",
  parcel: "A quiet notice when something is put down in an entry zone, and stays.",
  vehicle: "A quiet notice when a vehicle moves, other than on the street.",
  ring: "A quiet notice when a doorbell sensor is pressed.",
  member_home: "A quiet notice when a member’s phone comes home, or their face is seen in an entry zone.",
};
const MODES = [
  ["home", "Home"],
  ["night", "Night"],
  ["away", "Away"],
] as const;

function titleOf({ on, min_level }: Rule): string {
  if (on === "tampering") return "Tampering with a camera";
  if (on !== "risk") return TRIGGERS.find(([trigger]) => trigger === on)?.[1] ?? on;
  return min_level === "critical" ? "Critical events" : `${sentence(min_level)} events and above`;
}

function modesOf({ modes, exact_modes }: Rule): Mode[] {
  const isAtNight = modes.length > 0 && !exact_modes;
  return MODES.map(([mode]) => mode).filter(
    (mode) => modes.includes(mode) || (mode === "night" && isAtNight),
  );
}

export function Rules({ channels, problems }: { channels: Channel[]; problems: Load<SetupProblems> }) {
  const { alerting, cameras } = useHouse();
  const rules = alerting.data?.rules ?? [];
  const zonesInWords = (rule: Rule) => [
    ...chosenZones(rule, cameras.data ?? []).map(({ label }) => label),
    ...missingZones(rule, cameras.data ?? []),
  ];
  async function save(old?: Rule, edited?: Rule) {
    const now = (await get<Alerting>("/api/alerting")).rules;
    alerting.set(
      await send("PATCH", "/api/alerting", { rules: spliced(now, old, edited), was: { rules: now } }),
    );
    problems.reload();
  }
  const editor = useListEditor(rules, (old, close) => (
    <RuleForm
      rule={old ?? BLANK}
      channels={channels}
      inList={(edited) => spliced(rules, old, edited)}
      onSave={(edited) => save(old, edited).then(close)}
    />
  ));
  const detailOf = (rule: Rule) =>
    dotted(
      rule.camera_ids.map((id) => nameIn(cameras.data ?? [], id)).join(", ") || "Every camera",
      rule.on === "risk" && rule.zones?.length && `in ${zonesInWords(rule).join(", ")}`,
      modesOf(rule).length % MODES.length > 0 && `when ${modesOf(rule).join(" or ")}`,
      rule.hours && hoursInWords(rule.hours),
      rule.channel_ids.length && `to ${rule.channel_ids.map((id) => nameIn(channels, id)).join(", ")}`,
    );
  const add = alerting.data && (
    <Button icon={Plus} label="Add a rule" onClick={() => editor.open("Add a rule")}>
      Add
    </Button>
  );

  return (
    <Section
      title="Rules"
      actions={add}
      lead={
        alerting.data &&
        !rules.length &&
        "With no rule, no alarm is sent. A camera’s questions, expected visits, the recap and system faults still reach you."
      }
    >
      <Loaded load={alerting}>
        {() => (
          <ul class="list">
            {keyed(rules).map(([key, rule], index) => (
              <Item
                key={key}
                icon={ICONS[rule.on]}
                title={`${index + 1}. ${titleOf(rule)}`}
                detail={detailOf(rule)}
                warning={problems.data?.rules[index]}
              >
                <Button
                  look="quiet"
                  icon={Pencil}
                  label={`Change rule ${index + 1}`}
                  onClick={() => editor.open("Change a rule", rule)}
                />
                <ConfirmButton
                  look="quiet"
                  icon={Trash2}
                  label={`Remove rule ${index + 1}`}
                  title="Remove this rule?"
                  change={{ rules: rules.toSpliced(index, 1) }}
                  confirm="Remove"
                  onConfirm={() => save(rule)}
                >
                  {titleOf(rule)} will send no alert, unless another rule says so.
                </ConfirmButton>
              </Item>
            ))}
          </ul>
        )}
      </Loaded>
      {editor.dialog}
    </Section>
  );
}

interface FormProps {
  rule: Rule;
  channels: Channel[];
  /** All the rules, with this one as it is edited. */
  inList: (rule: Rule) => Rule[];
  onSave: (rule: Rule) => unknown;
}

function RuleForm({ rule, channels, inList, onSave }: FormProps) {
  const cameras = useHouse().cameras.data ?? [];
  const { draft, field } = useDraft<Rule>({ ...rule, modes: modesOf(rule), exact_modes: true });
  const zones = zonesOf(
    cameras.filter(({ id }) => !draft.camera_ids.length || draft.camera_ids.includes(id)),
  );
  const zone_ids = draft.zone_ids.filter((id) => zones.some((zone) => zone.id === id));
  const edited = { ...draft, zones: undefined, zone_ids };
  const gone = missingZones(rule, cameras);
  return (
    <Form submit="Save" change={{ rules: inList(edited) }} onSubmit={() => onSave(edited)}>
      <OneOf<Rule["on"]> label="Alert on" options={TRIGGERS} hint={HINTS[draft.on]} {...field("on")} />
      {draft.on === "risk" && (
        <OneOf
          label="From level"
          options={LEVELS.map((level) => [level, sentence(level)])}
          {...field("min_level")}
        />
      )}
      <p class="muted small">Below, choosing nothing means any.</p>
      <AnyOf label="Cameras" options={optionsOf(cameras, rule.camera_ids)} {...field("camera_ids")} />
      {draft.on === "risk" && (
        <AnyOf label="Zones" options={zones.map(({ id, label }) => [id, label])} {...field("zone_ids")} />
      )}
      {draft.on === "risk" && gone.length > 0 && (
        <Notice tone="medium">Saving drops what no longer exists: {gone.join(", ")}.</Notice>
      )}
      <AnyOf<Mode> label="Mode" options={MODES} {...field("modes")} />
      <AnyOf label="Channels" options={optionsOf(channels, [])} {...field("channel_ids")} />
      <OptionalHours label="Only at certain hours" noDayIsAny {...field("hours")} />
    </Form>
  );
}

function zonesOf(cameras: Camera[]) {
  return cameras.flatMap((camera) =>
    camera.zones.map(({ id = "", name }) => ({ id, name, label: `${name} (${camera.name})` })),
  );
}

function chosenZones(rule: Rule, cameras: Camera[]) {
  return zonesOf(cameras).filter(({ id }) => rule.zone_ids.includes(id));
}

/** The names in a rule that none of its zones bears. */
function missingZones(rule: Rule, cameras: Camera[]): string[] {
  const borne = chosenZones(rule, cameras).map(({ name }) => name.toLowerCase());
  return rule.zones?.filter((name) => !borne.includes(name.toLowerCase())) ?? [];
}
