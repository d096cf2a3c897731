export function count(amount: number, one: string, many = `${one}s`): string {
  return `${amount.toLocaleString("en")} ${amount === 1 ? one : many}`;
}

/** `turned_away` becomes `Turned away`. */
export function sentence(code: string): string {
  return code.charAt(0).toUpperCase() + code.slice(1).replaceAll("_", " ");
}

export function signed(points: number): string {
  return points < 0 ? `−${-points}` : points > 0 ? `+${points}` : "0";
}

export function duration(seconds: number): string {
  if (seconds < 90) return `${Math.round(seconds)} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86_400)} days`;
}

export function ago(moment: string): string {
  const seconds = (Date.now() - Date.parse(moment)) / 1000;
  if (seconds < 60) return "just now";
  return `${seconds < 90 ? "1 min" : duration(seconds)} ago`;
}

export function bytes(amount: number): string {
  if (amount >= 1e9) return `${(amount / 1e9).toFixed(1)} GB`;
  return amount >= 1e6 ? `${Math.round(amount / 1e6)} MB` : `${Math.round(amount / 1e3)} kB`;
}

export function percent(share: number): string {
  return `${share * 100}%`;
}

export function dotted(...parts: unknown[]): string {
  return parts.filter(Boolean).join(" · ");
}

export const listed = (items: string[]) => new Intl.ListFormat("en-GB").format(items);
