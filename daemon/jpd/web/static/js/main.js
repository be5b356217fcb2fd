import { daemon } from "./daemon.js";
import { icon } from "./dom.js";
import { startKeepingAwake } from "./parts/awake.js";
import { startDropping } from "./parts/drop.js";
import { startFrame } from "./parts/frame.js";
import { startSetup } from "./parts/setup.js";
import { startTransport } from "./parts/transport.js";
import { router } from "./router.js";
import { startNow } from "./views/now.js";
import { startPlay } from "./views/play.js";
import { startPractice } from "./views/practice.js";
import { startStyles } from "./views/styles.js";
import { startTakes } from "./views/takes.js";

for (const element of document.querySelectorAll("[data-icon]")) element.prepend(icon(element.dataset.icon));

startFrame();
startSetup();
startKeepingAwake();
startTransport();
startNow();
startTakes();
startStyles();
startDropping({ play: startPlay(), practice: startPractice() });
router.start();
daemon.connect();
