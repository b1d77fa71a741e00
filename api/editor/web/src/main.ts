export { Link, Plot } from "./plot/plot";
