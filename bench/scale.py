"""The collector under load from simulated hubs. Everything runs on this one machine."""

import resource

from _report import options_parser, progress, report

from bench.scale_runs import day_page, ingest


def main():
    parser = options_parser(__doc__, ("server", "embedded", "backlog", "page"))
    parser.add_argument("--hubs", type=int, default=1000)
    parser.add_argument("--seconds", type=int, default=1000, help="of the lab server's run")
    options = parser.parse_args()
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    results = {}
    if "server" in options.parts:
        progress("Mosquitto, PostgreSQL and two collectors")
        results |= ingest.lab_server(options.hubs, options.seconds, options.seed)
    if "embedded" in options.parts:
        progress("The embedded broker and SQLite")
        results["embedded"] = ingest.embedded(options.hubs, min(options.seconds, 90), options.seed)
    if "backlog" in options.parts:
        progress("A 12-hour backlog")
        results["backlog"] = ingest.backlog(100, options.seed)
    if "page" in options.parts:
        progress("A day's page")
        results["day_page"] = day_page.run(options.seed)
    report(results, options.json)


if __name__ == "__main__":
    main()
