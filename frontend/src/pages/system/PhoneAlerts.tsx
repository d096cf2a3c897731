import { useState } from "preact/hooks";
import type { Channel, Replies } from "../../api/alerts";
import { send } from "../../api/client";
import { useHouse } from "../../shell/house";
import { Button, LinkButton } from "../../ui/Button";
import { OneOf, Toggle } from "../../ui/Choices";
import { TextField } from "../../ui/Fields";
import { Form, useDraft } from "../../ui/Form";
import { QrCode } from "../../ui/QrCode";
import { WhosePhone } from "../account/WhosePhone";
import { RepliesField } from "./RepliesField";
import { PHONES, type Phone, RingSteps, RingTest } from "./Ringing";
import { NTFY_SERVER, ntfyAddress, serverUrl } from "./services";

// 32 letters that are easy to tell apart. Twenty of them hold 100 bits, and the topic is the only secret.
const LETTERS = "abcdefghijkmnpqrstuvwxyz23456789";

function newTopic(): string {
  const random = [...crypto.getRandomValues(new Uint8Array(20))];
  return `hearthwatch-${random.map((byte) => LETTERS[byte % LETTERS.length]).join("")}`;
}

interface Made {
  channel: Channel;
  server: URL;
  topic: string;
}

const STEPS = ["Subscribe", "Make it ring at night", "Test it"] as const;

/** Makes a private ntfy topic, and leads from subscribing to it to a test that rings. */
export function PhoneAlerts({ onSaved, onDone }: { onSaved: () => Promise<void>; onDone: () => void }) {
  const guess = /iPhone|iPad|Macintosh/.test(navigator.userAgent) ? "iPhone" : "Android";
  const { draft, field } = useDraft({
    name: "My phone",
    phone: guess as Phone,
    server: NTFY_SERVER,
    with_picture: false,
    account_id: useHouse().session.data?.account?.id ?? null,
    replies: "topic" as Replies,
  });
  const [made, setMade] = useState<Made>();
  const [step, setStep] = useState(0);

  async function make() {
    const [server, topic] = [serverUrl(draft.server), newTopic()];
    const { name, with_picture, account_id, replies } = draft;
    const setup = { name, url: ntfyAddress(server, topic), with_picture, account_id, replies };
    setMade({ channel: await send<Channel>("POST", "/api/channels", setup), server, topic });
    await onSaved();
  }

  if (!made) {
    return (
      <Form submit="Send alerts to my phone" onSubmit={make}>
        <p>
          This makes a private topic for the free ntfy app. An alert’s words pass through the ntfy server.
        </p>
        <TextField label="Name" required maxLength={100} {...field("name")} />
        <WhosePhone {...field("account_id")} />
        <Toggle
          label="Send the picture too"
          hint="The picture then leaves the house, and the ntfy server keeps it for some hours. Without it, the alert’s link shows the picture."
          {...field("with_picture")}
        />
        <RepliesField isNtfy {...field("replies")} />
        <details>
          <summary>I run my own ntfy server</summary>
          <TextField label="ntfy server" verbatim {...field("server")} />
        </details>
      </Form>
    );
  }
  const { phone } = draft;
  const back = step > 0 && (
    <Button look="quiet" onClick={() => setStep(step - 1)}>
      Previous step
    </Button>
  );
  return (
    <>
      <h3>
        Step {step + 1} of {STEPS.length}: {STEPS[step]}
      </h3>
      {step < 2 && (
        <OneOf<Phone> label="Your phone" options={PHONES.map((each) => [each, each])} {...field("phone")} />
      )}
      {step === 0 && <Subscribe {...made} phone={phone} />}
      {step === 1 && <RingSteps service={made.channel.service} phone={phone} />}
      {step === 2 ? (
        <RingTest channel={made.channel} phone={phone} onAnswered={onSaved} onDone={onDone}>
          {back}
        </RingTest>
      ) : (
        <div class="row">
          <Button look="primary" onClick={() => setStep(step + 1)}>
            {step === 0 ? "I have subscribed" : "I have done that"}
          </Button>
          {back}
        </div>
      )}
    </>
  );
}

function Subscribe({ channel, server, topic, phone }: Made & { phone: Phone }) {
  // Only this kind of link subscribes the Android app. An https one opens a web page, which does not ring.
  const inApp = `ntfy://${server.host}/${topic}${server.protocol === "http:" ? "?secure=false" : ""}`;
  const onServer = server.origin === NTFY_SERVER ? "" : `, with “Use another server” set to ${server.origin}`;
  return (
    <>
      {phone === "Android" ? (
        <>
          <p>Install the ntfy app. Then scan this code with the phone’s camera, and the app subscribes.</p>
          <QrCode text={inApp} label="QR code that subscribes the app" />
          <div>
            <LinkButton href={inApp}>Subscribe on this phone</LinkButton>
          </div>
          <p>Or tap + in the app and enter this topic{onServer}.</p>
        </>
      ) : (
        <p>
          Install the ntfy app, tap + in it, and enter this topic{onServer}. The iPhone app takes no code.
        </p>
      )}
      <input
        type="text"
        readOnly
        aria-label="Topic"
        value={topic}
        onFocus={(event) => event.currentTarget.select()}
      />
      <p class="muted small">
        Whoever knows the topic can read {channel.replies === "topic" && "and answer "}your alerts, so it is
        shown only during these steps.
      </p>
    </>
  );
}
