/** The settings that the first run asks for too. */

import { useMemo } from "preact/hooks";
import { send } from "../../api/client";
import { useHouse } from "../../shell/house";
import { Toggle } from "../../ui/Choices";
import { Select, TextField } from "../../ui/Fields";
import { Form, useDraft } from "../../ui/Form";
import { OptionalHours } from "../../ui/HoursField";
import { useEdit } from "../../ui/useEdit";

interface PasswordProps {
  onSaved?: () => void;
  /** The names of the tokens that exist, which a new password does not lock out by itself. */
  tokens?: string[];
}

export function PasswordForm({ onSaved, tokens = [] }: PasswordProps) {
  const { session } = useHouse();
  const empty = { old_password: "", password: "", revoke_tokens: false };
  const { draft, field, setDraft } = useDraft(empty);
  async function save() {
    await send("PUT", "/api/password", draft).finally(session.reload);
    setDraft(empty);
    onSaved?.();
  }
  return (
    <Form submit="Set the password" done="Set" onSubmit={save}>
      {session.data?.needs_old_password && (
        <TextField
          label="Old password"
          type="password"
          autocomplete="current-password"
          required
          {...field("old_password")}
        />
      )}
      <TextField
        label="New password"
        type="password"
        autocomplete="new-password"
        hint="At least 8 characters. Your other browsers are signed out."
        required
        minLength={8}
        {...field("password")}
      />
      {tokens.length > 0 && (
        <Toggle
          label="Revoke the tokens too"
          hint={`Otherwise these keep their access: ${tokens.join(", ")}.`}
          {...field("revoke_tokens")}
        />
      )}
    </Form>
  );
}

export function ClockForm({ zone, onSaved }: { zone: string; onSaved?: () => void }) {
  const { home, changeHome } = useHouse();
  const place = { key: "clock", title: "the time settings", outlastsReload: true };
  const edit = useEdit({ time_zone: zone, quiet_hours: home.quiet_hours }, place);
  const { draft, field } = edit;
  const suggested = zone === home.time_zone ? {} : { time_zone: zone };
  const zones = useMemo(() => {
    const names = new Set([zone, home.time_zone, "UTC", ...Intl.supportedValuesOf("timeZone")]);
    return [...names].sort().map((name) => [name, name.replaceAll("_", " ")] as const);
  }, [zone, home.time_zone]);
  return (
    <Form
      submit="Save"
      done="Saved"
      change={{ time_zone: draft.time_zone }}
      edit={edit}
      onSubmit={() =>
        changeHome({ ...suggested, ...edit.changes })
          .then(edit.discard)
          .then(onSaved)
      }
    >
      <Select
        label="Time zone"
        hint="Where the house is. Every time on these pages is on its clock."
        options={zones}
        {...field("time_zone")}
      />
      <OptionalHours
        label="Quiet hours"
        hint="When the household sleeps, and a stranger counts for more."
        {...field("quiet_hours")}
      />
    </Form>
  );
}
