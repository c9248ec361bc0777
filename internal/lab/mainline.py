"""A BitTorrent DHT of libtorrent nodes that know only each other.

    mainline.py NODE...

A NODE is its ADDRESS:PORT, or one for each address family with a comma between.
The script prints "ready" once every node has a full bucket's worth of contacts
in each family, and then the ADDRESS:PORT of each announcement that a node accepts.
"""

import os
import sys
import time

import libtorrent as lt

BUCKET = 8
CATEGORY = lt.alert.category_t
# Seconds between introductions, which keeps the nodes within each other's rate limits.
INTRODUCTION_PAUSE = 2


def open_node(addresses):
    # The DHT's limits stay as they are, so that an impolite client fails here too.
    return lt.session(
        {
            "listen_interfaces": ",".join(addresses),
            "alert_mask": CATEGORY.dht_notification | CATEGORY.error_notification,
            "dht_bootstrap_nodes": "",
            # libtorrent otherwise drops all that comes from the lab's IPv4 range.
            "dht_ignore_dark_internet": False,
            "enable_lsd": False,
            "enable_upnp": False,
            "enable_natpmp": False,
        }
    )


def alerts(node, wanted):
    for alert in node.pop_alerts():
        if isinstance(alert, lt.listen_failed_alert):
            sys.exit(alert.message())
        if isinstance(alert, wanted):
            yield alert


def fewest_contacts(node, families):
    node.post_dht_stats()
    counts = []
    while len(counts) < families:
        time.sleep(0.002)
        for stats in alerts(node, lt.dht_stats_alert):
            counts.append(sum(bucket["num_nodes"] for bucket in stats.routing_table))
    return min(counts)


def introduce(node, addresses):
    for address in addresses:
        host, _, port = address.rpartition(":")
        node.add_dht_node((host.strip("[]"), int(port)))


def meet(nodes):
    strangers = nodes
    while strangers:
        for own, node in strangers.items():
            introduce(node, [address for other in nodes if other != own for address in other])
        again = time.monotonic() + INTRODUCTION_PAUSE
        while strangers and time.monotonic() < again:
            strangers = {own: node for own, node in strangers.items() if fewest_contacts(node, len(own)) < BUCKET}


def report_announcements(nodes):
    alerted, alert = os.pipe()
    os.set_blocking(alert, False)
    for node in nodes:
        node.set_alert_fd(alert)
    while True:
        for node in nodes:
            for announcement in alerts(node, lt.dht_announce_alert):
                print(f"{announcement.ip}:{announcement.port}", flush=True)
        os.read(alerted, 4096)


def main(arguments):
    nodes = {own: open_node(own) for own in (tuple(argument.split(",")) for argument in arguments)}
    for node in nodes.values():
        while not node.is_dht_running():
            time.sleep(0.002)
    meet(nodes)
    print("ready", flush=True)
    report_announcements(nodes.values())


main(sys.argv[1:])
