/** Requests to the server. Every failure is an `ApiError` whose message can be shown as it is. */

import { sentence } from "../words/text";

export const SIGNED_OUT = "hearthwatch:signed-out";
const PATIENCE_MS = 20_000;
const PICTURE_PATIENCE_MS = 8000; // Until then the picture before passes for live.

export interface FieldProblem {
  /** Such as `["zones", 0, "name"]`. */
  path: (string | number)[];
  message: string;
}

export class ApiError extends Error {
  /** `status` is 0 where no reply came. */
  constructor(
    message: string,
    readonly status = 0,
    readonly body: unknown = undefined,
  ) {
    super(message);
  }

  get fields(): FieldProblem[] {
    return (this.body as { fields?: FieldProblem[] } | undefined)?.fields ?? [];
  }
}

/** An error that a form shows beside one of its fields. */
export function fieldError(name: string, message: string): ApiError {
  return new ApiError(message, 422, { fields: [{ path: [name], message }] });
}

/** Names the field too, for where the message does not stand beside it. */
function inWords({ path, message }: FieldProblem): string {
  const place = path
    .map((step) => (typeof step === "number" ? step + 1 : step.replaceAll("_", " ")))
    .join(" ");
  return /^(This|Enter|Use|There (must|can)) /.test(message) && place
    ? `${sentence(place)}: ${message}`
    : message;
}

/** A path of the server as the browser must ask for it, since a proxy may serve us under a sub-path. */
export function served(path: string): string {
  return `.${path}`;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export async function request(
  method: string,
  path: string,
  body?: unknown,
  signal?: AbortSignal,
): Promise<Response> {
  const isJson = body !== undefined && !(body instanceof FormData);
  const reply = await fetch(served(path), {
    method,
    signal,
    headers: isJson ? { "Content-Type": "application/json" } : {},
    body: isJson ? JSON.stringify(body) : body,
  }).catch(() => {
    throw new ApiError("Hearthwatch cannot be reached");
  });
  if (reply.ok) return reply;
  if (reply.status === 401 && path !== "/api/session") dispatchEvent(new Event(SIGNED_OUT));
  const refusal = await reply.json().catch(() => undefined);
  const told = refusal?.fields ? inWords(refusal.fields[0]) : refusal?.detail;
  throw new ApiError(told ?? `The server answered ${reply.status}`, reply.status, refusal);
}

export async function get<T>(path: string): Promise<T> {
  return (await request("GET", path, undefined, AbortSignal.timeout(PATIENCE_MS))).json();
}

export async function getPicture(path: string): Promise<Blob> {
  return (await request("GET", path, undefined, AbortSignal.timeout(PICTURE_PATIENCE_MS))).blob();
}

export async function send<T = void>(
  method: "POST" | "PUT" | "PATCH" | "DELETE",
  path: string,
  body?: unknown,
): Promise<T> {
  const text = await (await request(method, path, body)).text();
  return text ? JSON.parse(text) : (undefined as T);
}
