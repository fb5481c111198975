// The views' tabs, by mouse and by arrow keys.

import { $ } from "./dom.js";

export const isOpen = (view) => !$(`${view}-panel`).hidden;

export function wireTabs(onShow) {
  const tabs = [...document.querySelectorAll("[role=tab]")];
  const show = (chosen) => {
    for (const tab of tabs) {
      tab.ariaSelected = tab === chosen;
      tab.tabIndex = tab === chosen ? 0 : -1;
      $(tab.getAttribute("aria-controls")).hidden = tab !== chosen;
    }
    onShow();
  };
  for (const tab of tabs) {
    tab.onclick = () => show(tab);
    tab.onkeydown = ({ key }) => {
      const step = { ArrowRight: 1, ArrowLeft: -1 }[key];
      if (!step) return;
      const shown = tabs.filter((each) => !each.hidden);
      const next = shown.at((shown.indexOf(tab) + step) % shown.length);
      next.focus();
      show(next);
    };
  }
  show(tabs[0]);
}
