import { useState } from "preact/hooks";
import type { Channel } from "../../api/alerts";
import { useLoad } from "../../api/useLoad";
import { useHouse } from "../../shell/house";
import { go, type Route } from "../../shell/router";
import { Button } from "../../ui/Button";
import { Page, Section } from "../../ui/Page";
import { Loaded } from "../../ui/States";
import { CameraForm } from "../cameras/CameraForm";
import { ZoneEditor } from "../cameras/ZoneEditor";
import { EntryDelayStep } from "../household/Modes";
import { RestoreButton } from "../system/Backups";
import { ChannelForm } from "../system/ChannelForm";
import { ChannelList } from "../system/ChannelList";
import { ClockForm, PasswordForm } from "../system/HomeForms";
import { PhoneAddress } from "../system/PhoneAddress";
import { PhoneAlerts } from "../system/PhoneAlerts";
import { ServiceHint } from "../system/Uptime";
import { settleSteps } from "./FirstRunOffer";
import "./Welcome.css";

interface StepProps {
  onSaved: () => void;
}

const STEPS = [
  {
    name: "Password",
    title: "Set a password",
    lead: "The link worked once. With a password you can sign in on your phone.",
    Content: PasswordForm,
  },
  {
    name: "Time",
    title: "Choose the time zone",
    lead: "A stranger at 2 a.m. is not a stranger at noon.",
    Content: TimeStep,
  },
  {
    name: "Camera",
    title: "Add a camera",
    lead: "All you need is the camera’s password.",
    Content: CameraForm,
  },
  {
    name: "Zone",
    title: "Draw a zone",
    lead: "Mark the ground at your door, on your drive or on the street.",
    Content: ZoneStep,
  },
  {
    name: "Entry",
    title: "Ask before the alarm?",
    lead: "Everyone comes home some day with Away still on.",
    Content: EntryDelayStep,
  },
  {
    name: "Phone",
    title: "Open it on your phone",
    lead: "This is also where the link in an alert leads.",
    Content: PhoneAddress,
  },
  {
    name: "Alerts",
    title: "Make your phone ring",
    lead: "You will hear of high and critical events, tampering, and a camera that goes offline.",
    Content: AlertStep,
  },
] as const;

/** The first run. Its step is in the address, so that Back and a reload keep the place. */
export function Welcome({ route }: { route: Route }) {
  const step = STEPS.find(({ name }) => name.toLowerCase() === route.rest[0]) ?? STEPS[0];
  const following = STEPS[STEPS.indexOf(step) + 1];
  const next = following ? `/welcome/${following.name.toLowerCase()}` : "/";
  // The owner may have left while a slow save was under way.
  const here = location.hash;
  const goOn = () => settleSteps([step.name.toLowerCase()]).finally(() => location.hash === here && go(next));
  return (
    <div class="welcome narrow">
      <Page title="Welcome to Hearthwatch">
        <nav class="steps" aria-label="Steps">
          {STEPS.map(({ name }) => (
            <a
              key={name}
              href={`#/welcome/${name.toLowerCase()}`}
              aria-current={name === step.name && "step"}
            >
              {name}
            </a>
          ))}
        </nav>
        <Section title={step.title} lead={step.lead}>
          <step.Content onSaved={goOn} />
        </Section>
        {!following && <ServiceHint />}
        <a class="button quiet" href={`#${next}`} onClick={() => settleSteps([step.name.toLowerCase()])}>
          Skip this step
        </a>
        {step === STEPS[0] && <RestoreButton text="Restore a backup instead" />}
      </Page>
    </div>
  );
}

function TimeStep({ onSaved }: StepProps) {
  const saved = useHouse().home.time_zone;
  // A server often stands at UTC. Whoever sets it up is most likely in the house.
  const zone = /^(Etc\/)?UTC$/.test(saved) ? Intl.DateTimeFormat().resolvedOptions().timeZone : saved;
  return <ClockForm zone={zone} onSaved={onSaved} />;
}

function ZoneStep({ onSaved }: StepProps) {
  const { cameras } = useHouse();
  return (
    <Loaded load={cameras}>
      {(all) => {
        const newest = all.toSorted((a, b) => b.id - a.id)[0];
        return newest ? (
          <ZoneEditor key={newest.id} camera={newest} onSaved={onSaved} />
        ) : (
          <p>A zone needs a camera. Add one first.</p>
        );
      }}
    </Loaded>
  );
}

function AlertStep({ onSaved }: StepProps) {
  const channels = useLoad<Channel[]>("/api/channels");
  // The list waits until the form is done, which may still have a secret to show.
  const [isAdding, setAdding] = useState(false);
  const [isOther, setOther] = useState(false);
  const Adding = isOther ? ChannelForm : PhoneAlerts;
  const added = async () => {
    setAdding(true);
    await channels.reload();
  };
  return (
    <Loaded load={channels}>
      {(all) =>
        isAdding || all.length === 0 ? (
          <>
            <Adding onSaved={added} onDone={() => setAdding(false)} />
            {!isAdding && (
              <Button look="quiet" onClick={() => setOther(!isOther)}>
                {isOther ? "Use the ntfy app" : "Use another service"}
              </Button>
            )}
          </>
        ) : (
          <>
            <ChannelList channels={all} reload={channels.reload} />
            <Button look="primary" onClick={onSaved}>
              Finish
            </Button>
          </>
        )
      }
    </Loaded>
  );
}
