// The bar above the page. It asks the server for news itself, and so notices when none comes.
const POLL_PERIOD = 250, PATIENCE = 3000; // ms

if (!document.getElementById("bar")) {
  document.body.insertAdjacentHTML("afterbegin", `
    <div id="bar">
      <button id="stop" hidden>Stop</button><div id="team" role="status"></div><div id="answers"></div>
    </div>`);
  const part = (id) => document.getElementById(id);
  const shown = {};
  const show = (id, html) => shown[id] === html || (part(id).innerHTML = shown[id] = html);
  const alarm = (words) => `<b class="alarm">${words}</b>`;
  const ask = (what) =>
    fetch(`/atf/${what}`, { headers: { "X-Atf": "1" }, signal: AbortSignal.timeout(PATIENCE) });
  let news = { orders: 0, answers: "" }, silentSince = null, press = null;

  const draw = () => {
    const isSilent = silentSince !== null && !news.has_ended;
    const seconds = Math.round((performance.now() - silentSince) / 1000);
    const danger = news.has_stop ? " The robots may still be moving." : "";
    document.body.classList.toggle("past", isSilent || Boolean(news.has_ended));
    show("team", isSilent
      ? `${alarm(`no news for ${seconds} s`)}: this page's command is suspended, has ended, or is out of reach.${danger}`
      : news.team ?? "");
    if (press && news.orders !== press.orders) press = null;
    const isUnsent = press && (isSilent || performance.now() - press.at > PATIENCE);
    show("answers", isUnsent
      ? alarm("Stop was not sent. Run atf stop, or use the robots' own switches.")
      : press ? "Sending Stop…" : isSilent ? "" : news.answers);
    part("stop").hidden = !news.has_stop;
    part("stop").disabled = Boolean(news.has_ended);
  };

  const poll = async () => {
    const askedAt = performance.now();
    try {
      news = await (await ask("news")).json();
      silentSince = news.age > PATIENCE ? askedAt - news.age : null;
    } catch {
      silentSince ??= askedAt;
    }
    draw();
    setTimeout(poll, POLL_PERIOD);
  };

  part("stop").onclick = () => {
    press = { at: performance.now(), orders: news.orders };
    ask("stop").catch(() => {});
    draw();
  };
  poll();
}
