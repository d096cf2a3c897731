/** Every page, in the order of the menu. */

import {
  Activity,
  Cctv,
  CircleUser,
  Compass,
  History,
  type LucideIcon,
  MessageCircleQuestion,
  Settings,
  Sunrise,
  Users,
} from "lucide-preact";
import type { ComponentType } from "preact";
import { AccountPage } from "../pages/account/AccountPage";
import { AskPage } from "../pages/ask/AskPage";
import { Cameras } from "../pages/cameras/Cameras";
import { EventPage } from "../pages/event/EventPage";
import { Experiments } from "../pages/experiments/Experiments";
import { HouseholdPage } from "../pages/household/HouseholdPage";
import { PlaybackPage } from "../pages/playback/PlaybackPage";
import { RecapPage } from "../pages/recap/RecapPage";
import { SimilarPage } from "../pages/similar/SimilarPage";
import { SystemPage } from "../pages/system/SystemPage";
import { Welcome } from "../pages/welcome/Welcome";
import { LinkButton } from "../ui/Button";
import { Page } from "../ui/Page";
import { Empty } from "../ui/States";
import { useHouse } from "./house";
import type { Route } from "./router";

export interface MenuEntry {
  page: string;
  title: string;
  icon: LucideIcon;
  /** A phone's bar has room for four. The others are under "More". */
  onBar?: boolean;
}

const MENU: MenuEntry[] = [
  { page: "", title: "Timeline", icon: Activity, onBar: true },
  { page: "cameras", title: "Cameras", icon: Cctv, onBar: true },
  { page: "playback", title: "Playback", icon: History, onBar: true },
  { page: "recap", title: "Recap", icon: Sunrise, onBar: true },
  { page: "ask", title: "Ask", icon: MessageCircleQuestion },
  { page: "household", title: "Household", icon: Users },
  { page: "system", title: "System", icon: Settings },
];

const ACCOUNT: MenuEntry = { page: "account", title: "Account", icon: CircleUser };
const FOR_SITTERS = ["", "cameras", "events", "recap", "account"];

export function useMenu(): MenuEntry[] {
  const { session, isSitter } = useHouse();
  if (!isSitter) return session.data?.account ? [...MENU, ACCOUNT] : MENU;
  return [...MENU.filter(({ page }) => FOR_SITTERS.includes(page)), { ...ACCOUNT, onBar: true }];
}

/** Under `cameras`, a house-sitter has only the live views. */
export function isForSitters({ page, rest: [step = "", part] }: Route): boolean {
  return FOR_SITTERS.includes(page) && (page !== "cameras" || (/^\d*$/.test(step) && !part));
}

/** By the first step of the path. The timeline is the shell's own, which keeps it while an event is open. */
export const PAGES: Record<string, ComponentType<{ route: Route }>> = {
  account: AccountPage,
  ask: AskPage,
  cameras: Cameras,
  events: EventPage,
  experiments: Experiments,
  household: HouseholdPage,
  playback: PlaybackPage,
  recap: RecapPage,
  similar: SimilarPage,
  system: SystemPage,
  welcome: Welcome,
};

export function NoSuchPage() {
  return (
    <Page title="Not found">
      <Empty
        icon={Compass}
        title="There is no such page"
        action={<LinkButton href="#/">To the timeline</LinkButton>}
      />
    </Page>
  );
}
