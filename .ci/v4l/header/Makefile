obj-m := header.o
