import { useRef } from "preact/hooks";
import type { Box, Point } from "../api/types";
import { percent } from "../words/text";
import "./BoxDrawer.css";

export const ARROWS: Record<string, Point> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};
export const KEY_STEP = 0.02;
const SMALLEST = 0.02;
const MIDDLE: Box = [0.4, 0.4, 0.6, 0.6];

export const inside = (share: number) => Math.round(Math.min(Math.max(share, 0), 1) * 1000) / 1000;

interface Props {
  label: string;
  value: Box | null;
  onChange: (box: Box) => void;
}

/** Lies over a picture, in a `Screen`. A drag draws a box. The arrow keys move it, and with Shift size it. */
export function BoxDrawer({ label, value, onChange }: Props) {
  const start = useRef<Point | null>(null);

  function take([x1, y1, x2, y2]: Box) {
    const box = [Math.min(x1, x2), Math.min(y1, y2), Math.max(x1, x2), Math.max(y1, y2)].map(inside) as Box;
    if (box[2] - box[0] >= SMALLEST && box[3] - box[1] >= SMALLEST) onChange(box);
  }

  function pointOf({ clientX, clientY, currentTarget }: PointerEvent): Point {
    const { left, top, width, height } = (currentTarget as HTMLElement).getBoundingClientRect();
    return [(clientX - left) / width, (clientY - top) / height];
  }

  function onKey(event: KeyboardEvent) {
    const arrow = ARROWS[event.key];
    if (!arrow) return;
    event.preventDefault();
    const [x1, y1, x2, y2] = value ?? MIDDLE;
    const [dx, dy, moves] = [arrow[0] * KEY_STEP, arrow[1] * KEY_STEP, event.shiftKey ? 0 : 1];
    take([x1 + dx * moves, y1 + dy * moves, x2 + dx, y2 + dy]);
  }

  return (
    <button
      type="button"
      class="box-drawer"
      aria-label={`${label}: drag, or use the arrow keys, with Shift for its size`}
      onPointerDown={(event) => {
        start.current = pointOf(event);
        event.currentTarget.setPointerCapture(event.pointerId);
      }}
      onPointerMove={(event) => start.current && take([...start.current, ...pointOf(event)])}
      onLostPointerCapture={() => {
        start.current = null;
      }}
      onKeyDown={onKey}
    >
      {value && (
        <i
          style={{
            left: percent(value[0]),
            top: percent(value[1]),
            right: percent(1 - value[2]),
            bottom: percent(1 - value[3]),
          }}
        />
      )}
    </button>
  );
}
