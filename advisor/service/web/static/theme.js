// Dark or light: the device's choice, until the button is pressed.

import { keep, recall } from "./storage.js";

export function offerThemes(button) {
  const device = matchMedia("(prefers-color-scheme: light)");
  let chosen = recall("localStorage", "theme");
  const light = () => (chosen ? chosen === "light" : device.matches);
  const apply = () => {
    document.documentElement.dataset.theme = light() ? "light" : "dark";
    button.textContent = light() ? "Dark" : "Light";
  };
  button.onclick = () => {
    chosen = light() ? "dark" : "light";
    keep("localStorage", "theme", chosen);
    apply();
  };
  device.onchange = apply;
  apply();
}
