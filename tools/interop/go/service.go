// A service on fargo, speaking JSON or XML. It prints what the registry lists whenever that changes.
package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/signal"
	"strconv"
	"syscall"
	"time"

	"github.com/hudl/fargo"
	"github.com/op/go-logging"
)

type seen struct {
	ID       string                 `json:"id"`
	Metadata map[string]interface{} `json:"metadata"`
}

func report(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, "FAILED", err)
	}
}

func viewOf(registry *fargo.EurekaConnection) string {
	apps, err := registry.GetApps()
	report(err)
	view := map[string][]seen{}
	for name, app := range apps {
		for _, each := range app.Instances {
			if each.Status == fargo.UP {
				view[name] = append(view[name], seen{each.InstanceId, each.Metadata.GetMap()})
			}
		}
	}
	line, err := json.Marshal(map[string]interface{}{"view": view})
	report(err)
	return string(line)
}

func main() {
	logging.SetLevel(logging.CRITICAL, "fargo")
	registry := fargo.NewConn(os.Args[1])
	registry.UseJson = os.Args[3] == "json"
	port, _ := strconv.Atoi(os.Args[2])
	own := fargo.Instance{
		InstanceId:     "go-service:" + os.Args[2],
		App:            "go-service",
		VipAddress:     "go-service",
		HostName:       "127.0.0.1",
		IPAddr:         "127.0.0.1",
		Port:           port,
		PortEnabled:    true,
		Status:         fargo.UP,
		DataCenterInfo: fargo.DataCenterInfo{Name: fargo.MyOwn},
	}
	own.SetMetadataString("weight", "5")
	// fargo overwrites the record that it is given with the registry's.
	registered := own
	report(registry.RegisterInstance(&registered))

	stopping := make(chan os.Signal, 1)
	signal.Notify(stopping, syscall.SIGTERM)
	shown := ""
	for {
		select {
		case <-stopping:
			report(registry.DeregisterInstance(&own))
			return
		case <-time.After(200 * time.Millisecond):
		}
		err := registry.HeartBeatInstance(&own)
		if status, _ := fargo.HTTPResponseStatusCode(err); status == 404 {
			registered = own
			err = registry.ReregisterInstance(&registered)
		}
		report(err)
		if view := viewOf(&registry); view != shown {
			fmt.Println(view)
			shown = view
		}
	}
}
