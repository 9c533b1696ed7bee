// Fetches the page again every few seconds, and says so when the service does not answer.

const EVERY_MS = 3000;
const PATIENCE_MS = 15000;

async function refresh() {
  const away = document.getElementById("away");
  try {
    if (!document.hidden) {
      const response = await fetch(location.href, { signal: AbortSignal.timeout(PATIENCE_MS) });
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      const scrolled = [...document.querySelectorAll(".scroll")].map((box) => box.scrollTop);
      document.querySelector("main").replaceChildren(...page.querySelector("main").children);
      document.querySelectorAll(".scroll").forEach((box, at) => (box.scrollTop = scrolled[at] ?? 0));
      away.hidden = true;
    }
  } catch {
    away.hidden = false;
  }
  setTimeout(refresh, EVERY_MS);
}

setTimeout(refresh, EVERY_MS);
