/** A camera's addresses as its form shows them: without the login, which has fields of its own. */

import type { Camera } from "../../api/types";

const MASK = "***"; // The server puts the saved password in its place.
const ADDRESS = /^(\w+:\/\/)(?:([^/?@:]*)(?::([^/?]*))?@)?(\[[^\]]*\]|[^/?:]*)(.*)$/;

export interface Addresses {
  url: string;
  large_url: string;
  user: string;
  /** Empty while the saved one is to stay. */
  password: string;
}

function partsOf(address: string) {
  const [, scheme, user, password, host = "", rest] = address.trim().match(ADDRESS) ?? [];
  return { user, password, host: host.toLowerCase(), bare: scheme ? `${scheme}${host}${rest}` : address };
}

export const hasPassword = (camera: Camera | undefined) => partsOf(camera?.url ?? "").password === MASK;

export function shownAddresses(camera: Camera): Addresses {
  const [small, large] = [partsOf(camera.url), partsOf(camera.large_url ?? "")];
  const isShared = large.host === small.host && large.user === small.user;
  if (!hasPassword(camera) || (camera.large_url && large.host === small.host && !isShared))
    return { url: camera.url, large_url: camera.large_url ?? "", user: "", password: "" };
  const large_url = isShared ? large.bare : (camera.large_url ?? "");
  return { url: small.bare, large_url, user: decodeURIComponent(small.user ?? ""), password: "" };
}

/** The login goes into each address on the camera's host, unless that was typed with its own. */
export function sentAddresses(shown: Addresses, camera: Camera | undefined) {
  const password = shown.password ? encodeURIComponent(shown.password) : hasPassword(camera) ? MASK : "";
  const hasLogin = shown.user.trim() !== "" && (camera !== undefined || password !== "");
  function signedIn(address: string): string {
    const takesLogin = !/^[^?]*@/.test(address) && partsOf(address).host === partsOf(shown.url).host;
    const login = `${encodeURIComponent(shown.user.trim())}:${password}@`;
    return hasLogin && takesLogin ? address.trim().replace("://", () => `://${login}`) : address.trim();
  }
  return { url: signedIn(shown.url), large_url: signedIn(shown.large_url) || null };
}
