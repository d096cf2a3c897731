/** The fields that each service needs, and the address that the server takes for them. */

export const NTFY_SERVER = "https://ntfy.sh";

interface Field {
  label: string;
  placeholder?: string;
  hint?: string;
  type?: "password";
  required?: boolean;
}

interface Service {
  fields: Record<string, Field>;
  address: (value: (field: string) => string) => string;
}

const encoded = encodeURIComponent;

export function serverUrl(typed: string, scheme = "https"): URL {
  try {
    const url = new URL(typed.includes("://") ? typed.trim() : `${scheme}://${typed.trim()}`);
    if (url.hostname && url.pathname.length <= 1) return url;
  } catch {
    // It gets the same message as an address with a path.
  }
  throw new Error("Give the server as a name or address, with its port if need be, and with no path");
}

export function ntfyAddress(server: URL, topic: string, token = ""): string {
  const auth = token && `&auth=token&token=${encoded(token)}`;
  return `${server.protocol === "http:" ? "ntfy" : "ntfys"}://${server.host}/${encoded(topic)}?mode=private${auth}`;
}

function mailAddress(value: (field: string) => string): string {
  const [sender, typed] = [value("sender"), value("server")];
  const server = serverUrl(typed || (sender.split("@")[1] ?? ""), "smtp");
  const query = {
    from: sender,
    to: value("to") || sender,
    ...(typed && { smtp: server.hostname }),
    ...(server.port === "465" && { mode: "ssl" }),
  };
  const pairs = Object.entries(query).map(([name, text]) => `${name}=${encoded(text)}`);
  const login = `${encoded(value("user") || sender)}:${encoded(value("password"))}`;
  return `mailtos://${login}@${server.host}?${pairs.join("&")}`;
}

function brokerAddress(value: (field: string) => string): string {
  const server = serverUrl(value("server"), "mqtt");
  const login = value("user") && `${encoded(value("user"))}:${encoded(value("password"))}@`;
  return `${server.protocol === "mqtts:" || server.port === "8883" ? "mqtts" : "mqtt"}://${login}${server.host}`;
}

export const SERVICES = {
  Telegram: {
    fields: {
      token: { label: "Bot token", hint: "Telegram’s BotFather gives you one.", required: true },
      chat: {
        label: "Chat ID",
        hint: "Or write to the bot now, and leave this empty. Your chat is then found and kept.",
      },
    },
    address: (value) => `tgram://${value("token")}/${encoded(value("chat"))}`,
  },
  Pushover: {
    fields: {
      user: { label: "User key", hint: "It is at the top of your Pushover dashboard.", required: true },
      token: { label: "API token", hint: "Create an application there to get one.", required: true },
      device: { label: "Device", hint: "Leave it empty for all your devices." },
    },
    address: (value) =>
      `pover://${encoded(value("user"))}@${encoded(value("token"))}/${encoded(value("device"))}`,
  },
  Mail: {
    fields: {
      sender: { label: "Send from", placeholder: "me@example.org", required: true },
      password: {
        label: "Its password",
        hint: "Many providers want an app password.",
        type: "password",
        required: true,
      },
      to: { label: "Send to", hint: "Leave it empty for the same address." },
      server: { label: "Mail server" },
      user: { label: "User", hint: "Only if it is not the address." },
    },
    address: mailAddress,
  },
  "Home Assistant": {
    fields: {
      server: {
        label: "MQTT broker",
        placeholder: "homeassistant.local",
        hint: "The cameras appear there by themselves.",
        required: true,
      },
      user: { label: "User" },
      password: { label: "Password", type: "password" },
    },
    address: brokerAddress,
  },
  ntfy: {
    fields: {
      topic: { label: "Topic", hint: "One that you already subscribe to.", required: true },
      server: { label: "Server", placeholder: NTFY_SERVER },
      token: { label: "Access token", type: "password" },
    },
    address: (value) =>
      ntfyAddress(serverUrl(value("server") || NTFY_SERVER), value("topic"), value("token")),
  },
  Webhook: {
    fields: {
      url: {
        label: "Address",
        placeholder: "https://example.org/hook",
        hint: "Each alert is posted as signed JSON.",
        required: true,
      },
    },
    address: (value) => value("url"),
  },
  Other: {
    fields: {
      url: {
        label: "Address",
        placeholder: "service://…",
        hint: "Any address that Apprise knows.",
        required: true,
      },
    },
    address: (value) => value("url"),
  },
} satisfies Record<string, Service>;

export type ServiceName = keyof typeof SERVICES;

export function fieldsOf(service: ServiceName): [string, Field][] {
  return Object.entries<Field>(SERVICES[service].fields);
}
