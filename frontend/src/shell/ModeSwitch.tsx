import { House, LockKeyhole, Moon } from "lucide-preact";
import { send } from "../api/client";
import type { Mode } from "../api/types";
import { Button } from "../ui/Button";
import { useHouse } from "./house";

const MODES = [
  ["home", "Home", House],
  ["night", "Night", Moon],
  ["away", "Away", LockKeyhole],
] as const;

export function ModeSwitch() {
  const { home, reloadHome } = useHouse();
  async function switchTo(mode: Mode) {
    await send("PUT", "/api/mode", { mode });
    await reloadHome();
  }
  return (
    <fieldset class="mode" aria-label="Mode">
      {MODES.map(([mode, text, icon]) => (
        <Button key={mode} icon={icon} pressed={home.mode === mode} onClick={() => switchTo(mode)}>
          {text}
        </Button>
      ))}
    </fieldset>
  );
}
