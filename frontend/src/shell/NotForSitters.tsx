import type { ComponentChildren } from "preact";
import { useHouse } from "./house";

/** Leaves out what the server would refuse a house-sitter. */
export function NotForSitters({ children }: { children: ComponentChildren }) {
  return useHouse().isSitter ? null : children;
}
