import { useLoad } from "../../api/useLoad";
import { type FieldProps, TextField } from "../../ui/Fields";
import { Notice } from "../../ui/States";

interface Provider {
  server: string | null;
  refuses_passwords: boolean;
}

/** The field for a mail server. It may stay empty only if the sender's provider is known. */
export function MailServer({ sender, ...field }: FieldProps<string> & { sender: string }) {
  const domain = sender.trim().match(/@([a-z0-9-]+(?:\.[a-z0-9-]+)+)$/i)?.[1];
  const provider = useLoad<Provider>(domain ? `/api/channels/mail-provider?domain=${domain}` : null).data;
  const hint = provider?.server
    ? `Leave it empty for ${provider.server}.`
    : "Your provider’s help names it as the outgoing or SMTP server.";
  return (
    <>
      <TextField
        {...field}
        placeholder={provider?.server ?? "smtp.example.org:587"}
        hint={hint}
        required={!provider?.server}
        verbatim
      />
      {provider?.refuses_passwords && (
        <Notice tone="medium" role="status">
          Outlook and Hotmail refuse passwords from other programs, app passwords too. Send from another
          account; you can still send to this one.
        </Notice>
      )}
    </>
  );
}
