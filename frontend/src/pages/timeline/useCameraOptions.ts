import { useLoad } from "../../api/useLoad";
import { useHouse } from "../../shell/house";
import type { Options } from "../../ui/Fields";

/** The cameras, and after them the removed ones that still have events. */
export function useCameraOptions(): Options<number> {
  const { cameras, isSitter } = useHouse();
  const removed = useLoad<{ id: number; name: string }[]>(isSitter ? null : "/api/search/removed-cameras");
  return [
    ...(cameras.data ?? []).map(({ id, name }) => [id, name] as const),
    ...(removed.data ?? []).map(({ id, name }) => [id, `${name} (removed)`] as const),
  ];
}
