/** What makes a phone ring at night, and the test that shows whether it does. */

import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import type { Channel } from "../../api/alerts";
import { send } from "../../api/client";
import { Button } from "../../ui/Button";
import { ErrorNotice, Notice } from "../../ui/States";
import "./Ringing.css";

export type Phone = "Android" | "iPhone";
export const PHONES: readonly Phone[] = ["Android", "iPhone"];
const DELAY_S = 10;

const NTFY_STEPS: Record<Phone, string[]> = {
  Android: [
    "Allow ntfy’s notifications, and exempt it from battery optimisation when it asks.",
    "Open the topic, and switch on “Instant delivery” if it is offered. Without it, an alert can be hours late.",
    "In Android’s notification settings for ntfy, let “High priority” and “Max priority” override Do Not Disturb.",
    "Leave the ringer on at night. A phone on silent or vibrate makes no sound.",
  ],
  iPhone: [
    "In Settings › Notifications › ntfy, allow sounds and time-sensitive notifications.",
    "In Settings › Focus, add ntfy to the allowed apps of Sleep and of Do Not Disturb.",
    "Leave silent mode off at night. ntfy 1.7 does not ring a silenced iPhone; Pushover can.",
    "A server of your own needs upstream-base-url in its settings, or an alert can be hours late.",
  ],
};

const PUSHOVER_STEPS: Record<Phone, string[]> = {
  Android: [
    "Allow Pushover’s notifications, and exempt it from battery optimisation.",
    "In Pushover’s settings, have high-priority messages play as an alarm, which sounds even on silent.",
  ],
  iPhone: [
    "In Pushover’s settings, switch on Critical Alerts for high and emergency priority.",
    "Allow them when the iPhone asks. They then sound even in silent mode and in a Focus.",
  ],
};

const OTHER_STEPS: Record<Phone, string[]> = {
  Android: [
    "In Android’s notification settings for the app, choose a loud sound and let it override Do Not Disturb.",
    "Exempt the app from battery optimisation, and leave the ringer on at night.",
  ],
  iPhone: [
    "In Settings › Focus, add the app to the allowed apps of Sleep and of Do Not Disturb.",
    "Leave silent mode off at night, or use Pushover, which can ring a silenced iPhone.",
  ],
};

export function RingSteps({ service, phone }: { service: string; phone: Phone }) {
  const steps = service.startsWith("ntfy")
    ? NTFY_STEPS
    : service === "Pushover"
      ? PUSHOVER_STEPS
      : OTHER_STEPS;
  return (
    <ol class="ring-steps">
      {steps[phone].map((step) => (
        <li key={step}>{step}</li>
      ))}
    </ol>
  );
}

interface TestResult {
  problem: string | null;
  reply_problem: string | null;
}

interface TestProps {
  channel: Channel;
  /** Without one, there is advice for both. */
  phone?: Phone;
  onAnswered: () => Promise<void>;
  onDone: () => void;
  /** More buttons. */
  children?: ComponentChildren;
}

export function RingTest({ channel, phone, onAnswered, onDone, children }: TestProps) {
  const [state, setState] = useState<"ready" | "waiting" | "sent" | "silent">("ready");
  const [problem, setProblem] = useState<string | null>(null);
  const [replyProblem, setReplyProblem] = useState<string | null>(null);
  const path = `/api/channels/${channel.id}`;

  async function test(delayS: number) {
    setProblem(null);
    setState("waiting");
    try {
      const result = await send<TestResult>("POST", `${path}/test?delay_s=${delayS}`);
      setProblem(result.problem);
      setReplyProblem(result.reply_problem);
    } finally {
      setState("sent"); // A phone that is locked meanwhile may drop the request, and still get the test.
    }
  }
  async function answer(has_rung: boolean) {
    await send("PUT", `${path}/confirmation`, { has_rung });
    await onAnswered();
    if (has_rung) onDone();
    else setState("silent");
  }

  return (
    <>
      <p>
        Set the phone as you do at night, lock it, and send a test. It goes out at the priority of a high
        alarm.
      </p>
      {state === "silent" && (
        <Notice tone="medium" role="status">
          <div class="stack tight">
            <strong>Then an alarm would not wake you. Check these, and test again.</strong>
            {(phone ? [phone] : PHONES).map((each) => (
              <div key={each}>
                {!phone && <strong>{each}</strong>}
                <RingSteps service={channel.service} phone={each} />
              </div>
            ))}
          </div>
        </Notice>
      )}
      <div class="row">
        <Button look={state === "sent" ? undefined : "primary"} onClick={() => test(0)}>
          Send the test
        </Button>
        <Button onClick={() => test(DELAY_S)}>{`Send it in ${DELAY_S} seconds`}</Button>
      </div>
      <ErrorNotice message={problem && `The test did not get through: ${problem}`} />
      <ErrorNotice message={replyProblem} />
      {state === "waiting" && <p role="status">The test is on its way.</p>}
      {state === "sent" && !problem && (
        <Notice role="status">
          <div class="stack tight">
            <strong>Did it ring, loudly enough to wake you?</strong>
            <div class="row">
              <Button look="primary" onClick={() => answer(true)}>
                Yes, it rang
              </Button>
              <Button onClick={() => answer(false)}>No</Button>
            </div>
          </div>
        </Notice>
      )}
      <div class="row">
        <Button look="quiet" onClick={onDone}>
          Test it later
        </Button>
        {children}
      </div>
    </>
  );
}
