// The browser's half of varsel_ui/runtime/tab_storage.py. A tab's session storage survives a reload, and no copied
// address carries it.

// Several servers may share one origin behind a proxy.
const KEY = `varsel ${new URL(appRoot()).pathname}`;

// While a tab holds an upload it keeps a recent time in local storage, and nothing else, for new tabs to see.
const UPLOAD_KEY = `${KEY} upload`;
const REFRESH_MS = 30_000;
// A browser may slow a hidden tab's timers to one a minute.
const STALE_MS = 150_000;

function markUpload(hasUpload) {
  if (hasUpload === Boolean(window.varselMarking)) return;
  const mark = () => localStorage.setItem(UPLOAD_KEY, Date.now());
  clearInterval(window.varselMarking);
  window.varselMarking = hasUpload ? setInterval(mark, REFRESH_MS) : null;
  if (hasUpload) mark();
  else localStorage.removeItem(UPLOAD_KEY);
}

// Streamlit adds an entry to the history whenever the address changes. The link changes with every move of a slider,
// which would bury the page that Back should lead to.
function keepLinksOutOfHistory() {
  const withoutLink = (address) => {
    const url = new URL(address, location.href);
    url.searchParams.delete("analysis");
    return url.href;
  };
  const push = history.pushState.bind(history);
  history.pushState = (state, title, address) =>
    withoutLink(address) === withoutLink(location.href)
      ? history.replaceState(state, title, address)
      : push(state, title, address);
}

if (!window.varselStarted) {
  window.varselStarted = true;
  keepLinksOutOfHistory();
  addEventListener("pagehide", () => markUpload(false));
}

export default function ({ data, parentElement, setStateValue }) {
  let kept = "";
  let uploadElsewhere = false;
  try {
    kept = sessionStorage.getItem(KEY) ?? "";
    uploadElsewhere = Date.now() - Number(localStorage.getItem(UPLOAD_KEY)) < STALE_MS;
    if (data.keep && data.stamp >= (window.varselKept ?? 0)) {
      window.varselKept = data.stamp;
      // Should the new settings not fit, older ones must not come back in their place.
      sessionStorage.removeItem(KEY);
      sessionStorage.setItem(KEY, data.keep);
      markUpload(data.hasUpload);
    }
  } catch (error) {
    console.warn("varsel cannot keep its settings in this browser.", error);
  }
  clearInterval(window.varselAnswering);
  if (!data.question) return;
  // Streamlit drops a message that comes just as a run stops, so the answer is repeated for as long as it is asked for.
  const answer = () => setStateValue("answer", { question: data.question, kept, uploadElsewhere, at: Date.now() });
  if (data.question !== window.varselAnswered) answer();
  window.varselAnswered = data.question;
  window.varselAnswering = setInterval(() => parentElement.isConnected && answer(), 3000);
}
