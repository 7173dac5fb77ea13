"""A server that treats the CPU as a GPU: with its sizes, its merging, its loops and an executor thread of its own."""

from plantopt_service.__main__ import main

if __name__ == "__main__":
    from plantopt_kernels.device import hardware

    open_cpu = hardware.open_hardware
    hardware.open_hardware = lambda *arguments: hardware.as_gpu(open_cpu(*arguments).device)
    main()
