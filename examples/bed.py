"""A bed of the greenhouse: an SHT31 on GP4 and GP5."""

from machine import I2C, Pin
from sht31 import SHT31

sensor = SHT31(I2C(0, sda=Pin(4), scl=Pin(5)))


def read() -> "dict[str, float]":
    temperature, humidity = sensor.measure()
    return {"temperature": temperature, "humidity": humidity}
