/** Turns a camera's host and login into the addresses of its streams. */

import { useState } from "preact/hooks";
import { send } from "../../api/client";

export interface Streams {
  url: string;
  large_url: string | null;
}

interface Channel extends Streams {
  channel: number;
  channel_count: number;
}

interface Login {
  url: string;
  user: string;
  password: string;
}

const HOST = String.raw`\d+(\.\d+){3}|\[[\da-f:]+\]|[\w.-]+\.(local|lan|home|internal|arpa|box)|[\w.-]+(?=:\d)`;
const FILE =
  /\.(mp4|m4v|mov|3gp|mkv|webm|avi|m2?ts|ts|mpe?g|flv|wmv|asf|ogv|dav|h?26[45]|hevc|m?jpe?g|png|webp|gif|bmp|tiff?|avif|heic)$/i;
// A web address with a port and nothing else may itself be a stream, so it is taken as it is.
const DEVICE = new RegExp(
  String.raw`^((${HOST})(:\d+)?(/.*)?|https?://[\w.-]+/?|https?://[^/@]+/onvif/device\w*|rtsp://[\w.-]+(:\d+)?)$`,
  "i",
);

/**
 * Whether the server has to find the streams' addresses: for a host, with or without a path.
 * A plain name may also be a folder, which the server gives back as it is.
 */
export function isDevice(address: string): boolean {
  const text = address.trim();
  return DEVICE.test(text) || (/^\w[\w.-]*$/.test(text) && !FILE.test(text));
}

/** Names the channels of a recorder that were left out, if any were. */
function silentChannels(channels: Channel[]): string | undefined {
  const numbers = Array.from({ length: channels[0]?.channel_count ?? 0 }, (_, index) => index + 1);
  const silent = numbers.filter((number) => !channels.some(({ channel }) => channel === number));
  if (silent.length)
    return `No video comes from ${silent.length > 1 ? "channels" : "channel"} ${silent.join(", ")}.`;
}

function withLogin(url: string, { user, password }: Login): string {
  const login = `${encodeURIComponent(user.trim())}:${encodeURIComponent(password)}@`;
  return user.trim() ? url.replace("://", () => `://${login}`) : url;
}

/**
 * `find` asks the device once for each login. `channels` is what it found for the present one,
 * `numbers` are their numbers on the recorder, and `silent` names those that were left out.
 */
export function useStreams(login: Login) {
  const key = JSON.stringify(login);
  const [found, setFound] = useState<{ key: string; channels: Streams[]; numbered: Channel[] }>();
  const [isAsking, setAsking] = useState(false);
  const channels = found?.key === key ? found.channels : undefined;

  async function find(): Promise<Streams[]> {
    if (channels) return channels;
    setAsking(true);
    const bare = await send<Channel[]>("POST", "/api/cameras/streams", login).finally(() => setAsking(false));
    const signedIn = bare.map(({ url, large_url }) => ({
      url: withLogin(url, login),
      large_url: large_url && withLogin(large_url, login),
    }));
    setFound({ key, channels: signedIn, numbered: bare });
    return signedIn;
  }

  const numbered = found?.key === key ? found.numbered : [];
  const numbers = numbered.map(({ channel }) => channel);
  return { key, channels, numbers, silent: silentChannels(numbered), isAsking, find };
}
