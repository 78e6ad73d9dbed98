// The command imports this before all else, because some messages are constants that are worded as their module loads.

import { speakInFlags } from "../../shared/caller.js";

speakInFlags();
