import { useState } from "preact/hooks";
import type { Channel, Replies } from "../../api/alerts";
import { send } from "../../api/client";
import { useHouse } from "../../shell/house";
import { Button } from "../../ui/Button";
import { OneOf, Toggle } from "../../ui/Choices";
import { TextField } from "../../ui/Fields";
import { Form } from "../../ui/Form";
import { Secret } from "../../ui/Secret";
import { Notice } from "../../ui/States";
import { useEdit } from "../../ui/useEdit";
import { WhosePhone } from "../account/WhosePhone";
import { MailServer } from "./MailServer";
import { RepliesField } from "./RepliesField";
import { RingTest } from "./Ringing";
import { fieldsOf, SERVICES, type ServiceName } from "./services";

interface Props {
  /** The one to change. */
  channel?: Channel;
  onSaved: () => Promise<void>;
  onDone?: () => void;
}

export function ChannelForm({ channel, onSaved, onDone }: Props) {
  const [service, setService] = useState<ServiceName>("Telegram");
  const [secret, setSecret] = useState<string | null>(null);
  const [toTest, setToTest] = useState<Channel>();
  const { name = "", with_picture = false, enabled = true } = channel ?? {};
  const ownId = useHouse().session.data?.account?.id ?? null;
  const edit = useEdit({
    name,
    with_picture,
    enabled,
    account_id: channel ? channel.account_id : ownId,
    replies: channel?.replies ?? ("direct" as Replies),
  });
  const { draft, field } = edit;
  const [values, setValues] = useState<Record<string, string>>({});
  const [isMoving, setMoving] = useState(!channel);
  const isNtfy = (isMoving ? service : (channel?.service ?? "")).startsWith("ntfy");
  const isBroker = isMoving ? service === "Home Assistant" : channel?.service.startsWith("MQTT");
  const replies = draft.replies === "topic" && !isNtfy ? "direct" : draft.replies;

  async function save() {
    const typed = (name: string) => (name === "password" ? values[name] : values[name]?.trim()) ?? "";
    const body = {
      ...draft,
      replies,
      account_id: isBroker ? null : draft.account_id,
      name: draft.name.trim() || service,
      url: isMoving ? SERVICES[service].address(typed) : undefined,
    };
    const saved = await send<Channel>(
      channel ? "PATCH" : "POST",
      `/api/channels${channel ? `/${channel.id}` : ""}`,
      isMoving ? body : edit.changes,
    );
    await onSaved();
    if (saved.secret) setSecret(saved.secret);
    else if (isMoving && saved.can_ring) setToTest(saved);
    else onDone?.();
  }

  if (secret) {
    return (
      <>
        <Secret value={secret}>Your receiver checks each alert’s signature with this secret.</Secret>
        <Button onClick={() => onDone?.()}>I have copied it</Button>
      </>
    );
  }
  if (toTest) {
    return (
      <>
        {toTest.recipient && (
          <Notice role="status">
            Alerts will go to {toTest.recipient}. If that is not you, remove this channel.
          </Notice>
        )}
        <RingTest channel={toTest} onAnswered={onSaved} onDone={() => onDone?.()} />
      </>
    );
  }
  const entry = (name: string) => ({
    name,
    value: values[name] ?? "",
    onChange: (value: string) => setValues((old) => ({ ...old, [name]: value })),
  });
  const isDisruptive = channel && (isMoving || (channel.enabled && !draft.enabled));
  const change = isDisruptive ? { channel_id: channel.id, switch_off: !draft.enabled } : undefined;
  const services = Object.keys(SERVICES) as ServiceName[];
  return (
    <Form submit="Save" change={change} edit={edit} onSubmit={save}>
      {channel && (
        <Toggle
          label="Send it somewhere else"
          hint="The saved address is never shown."
          value={isMoving}
          onChange={setMoving}
        />
      )}
      {isMoving && (
        <OneOf
          label="Service"
          options={services.map((each) => [each, each])}
          value={service}
          onChange={(chosen) => {
            setService(chosen);
            setValues({});
          }}
        />
      )}
      {isMoving &&
        fieldsOf(service).map(([name, about]) =>
          service === "Mail" && name === "server" ? (
            <MailServer key={name} label={about.label} sender={values.sender ?? ""} {...entry(name)} />
          ) : (
            <TextField key={`${service} ${name}`} {...about} verbatim {...entry(name)} />
          ),
        )}
      <TextField
        label="Name"
        placeholder={service}
        required={Boolean(channel)}
        maxLength={100}
        {...field("name")}
      />
      <Toggle
        label="Send the picture too"
        hint="The picture then goes to that service, which may be outside the house."
        {...field("with_picture")}
      />
      {!isBroker && <WhosePhone {...field("account_id")} />}
      <RepliesField isNtfy={isNtfy} {...field("replies")} value={replies} />
      {channel && <Toggle label="Use this channel" {...field("enabled")} />}
    </Form>
  );
}
