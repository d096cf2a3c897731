import { Sparkles } from "lucide-preact";
import { send } from "../../api/client";
import { useLoad } from "../../api/useLoad";
import { Button } from "../../ui/Button";
import { Notice } from "../../ui/States";
import { listed } from "../../words/text";

const STEPS = {
  password: "a password",
  time: "the time zone",
  camera: "a camera",
  zone: "a zone",
  entry: "the entry delay",
  phone: "this page on your phone",
  alerts: "alerts",
};

interface FirstRun {
  left: (keyof typeof STEPS)[];
}

/** Takes steps off the offer, because they are done or declined. */
export const settleSteps = (steps: string[]) => send<FirstRun>("POST", "/api/first-run/settled", { steps });

export function FirstRunOffer() {
  const firstRun = useLoad<FirstRun>("/api/first-run");
  const left = firstRun.data?.left ?? [];
  if (left.length === 0) return null;
  const names = left.map((step) => STEPS[step]);
  const hasPassword = left[0] !== "password";
  const decline = (
    <Button look="quiet" onClick={async () => firstRun.set(await settleSteps(left))}>
      No, thanks
    </Button>
  );
  return (
    <Notice icon={Sparkles} action={hasPassword && decline}>
      {hasPassword
        ? `Still to set up: ${listed(names.length > 3 ? [...names.slice(0, 2), "more"] : names)}.`
        : "A password, your cameras and alerts take two minutes."}{" "}
      <a href={`#/welcome/${left[0]}`}>Finish setting up</a>
    </Notice>
  );
}
