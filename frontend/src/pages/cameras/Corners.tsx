import { Plus } from "lucide-preact";
import { useRef } from "preact/hooks";
import type { Point } from "../../api/types";
import { ARROWS, inside, KEY_STEP } from "../../ui/BoxDrawer";
import { percent } from "../../words/text";

const DOUBLE_TAP_MS = 350;
const TREMOR_PX = 4; // A finger that taps also moves a little.

const at = ([x, y]: Point) => ({ left: percent(x), top: percent(y) });

/** The handles of a polygon, for finger, mouse and keyboard. */
export function Corners({ corners, onChange }: { corners: Point[]; onChange: (corners: Point[]) => void }) {
  const layer = useRef<HTMLDivElement>(null);
  const held = useRef<{ index: number; from: PointerEvent; hasMoved: boolean } | null>(null);
  const lastTap = useRef({ index: -1, at: 0 });

  const move = (index: number, [x, y]: Point) => onChange(corners.with(index, [inside(x), inside(y)]));
  const remove = (index: number) => corners.length > 3 && onChange(corners.toSpliced(index, 1));

  function hold(index: number, event: PointerEvent) {
    held.current = { index, from: event, hasMoved: false };
    layer.current?.setPointerCapture(event.pointerId);
  }

  function drag(event: PointerEvent) {
    const [hand, box] = [held.current, layer.current?.getBoundingClientRect()];
    if (!hand || !box || hand.from.pointerId !== event.pointerId) return;
    hand.hasMoved ||=
      Math.hypot(event.clientX - hand.from.clientX, event.clientY - hand.from.clientY) > TREMOR_PX;
    if (hand.hasMoved)
      move(hand.index, [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height]);
  }

  function letGo(event: PointerEvent) {
    const [hand, earlier] = [held.current, lastTap.current];
    held.current = null;
    if (!hand || hand.hasMoved) return;
    const isDouble = earlier.index === hand.index && event.timeStamp - earlier.at < DOUBLE_TAP_MS;
    lastTap.current = { index: isDouble ? -1 : hand.index, at: event.timeStamp };
    if (isDouble) remove(hand.index);
  }

  function onKey(index: number, [x, y]: Point, event: KeyboardEvent) {
    const arrow = ARROWS[event.key];
    if (arrow) move(index, [x + arrow[0] * KEY_STEP, y + arrow[1] * KEY_STEP]);
    else if (event.key === "Delete" || event.key === "Backspace") remove(index);
    else return;
    event.preventDefault();
  }

  const handles = (corner: Point, index: number) => {
    const next = corners[(index + 1) % corners.length] ?? corner;
    const middle: Point = [(corner[0] + next[0]) / 2, (corner[1] + next[1]) / 2];
    const add = () => onChange(corners.toSpliced(index + 1, 0, middle));
    return [
      <button
        key={`corner-${index}`}
        type="button"
        class="corner"
        style={at(corner)}
        aria-label={`Corner ${index + 1}`}
        onPointerDown={(event) => hold(index, event)}
        onKeyDown={(event) => onKey(index, corner, event)}
      />,
      <button
        key={`middle-${index}`}
        type="button"
        class="middle"
        style={at(middle)}
        aria-label={`Add a corner after ${index + 1}`}
        onClick={add}
      >
        <Plus />
      </button>,
    ];
  };

  return (
    <div ref={layer} class="corners" onPointerMove={drag} onPointerUp={letGo} onPointerCancel={letGo}>
      {corners.flatMap(handles)}
    </div>
  );
}
