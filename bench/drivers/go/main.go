// The driver for vishvananda/netlink and google/nftables, each over one kept socket.
package main

import (
	"fmt"
	"net"
	"os"
	"strconv"
	"syscall"
	"time"

	"github.com/vishvananda/netlink"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func address(i int) []byte {
	return []byte{10, byte(i >> 16), byte(i >> 8), byte(i)}
}

// Each task prepares its input and gives the function to time, which gives a count.
func prepare(task string, count int) func() int {
	handle := must(netlink.NewHandle(syscall.NETLINK_ROUTE))
	switch task {
	case "addRoutes":
		routes := make([]netlink.Route, count)
		for i := range routes {
			routes[i] = netlink.Route{Dst: &net.IPNet{IP: address(i), Mask: net.CIDRMask(32, 32)}, Gw: net.IP{192, 0, 2, 2}}
		}
		return func() int {
			for i := range routes {
				must(0, handle.RouteAdd(&routes[i]))
			}
			return count
		}
	case "listRoutes":
		return func() int { return len(must(handle.RouteList(nil, netlink.FAMILY_V4))) }
	case "listLinks":
		return func() int { return len(must(handle.LinkList())) }
	case "listQdiscs":
		return func() int { return len(must(handle.QdiscList(nil))) }
	case "getLinks":
		return func() int {
			for i := 0; i < count; i++ {
				must(handle.LinkByName("a0"))
			}
			return count
		}
	}
	return prepareNftables(task, count)
}

func main() {
	work := prepare(os.Args[1], must(strconv.Atoi(os.Args[2])))
	repeats := must(strconv.Atoi(os.Args[3]))
	runs, count := 1, 0
	for i := 0; i < repeats; i++ {
		work()
		runs = repeats
	}
	start := time.Now()
	for i := 0; i < runs; i++ {
		count = work()
	}
	fmt.Printf("{\"ms\":%f,\"count\":%d}\n", time.Since(start).Seconds()*1000/float64(runs), count)
}
