<?xml version="1.0"?>
<model><point name="A" positionX="500" positionY="500" positionZ="0"/><point name="B" xPosition="5000" yPosition="0"/>
<path sourcePoint="A" destinationPoint="B" length="6000" maxVelocity="1000" maxReverseVelocity="500" locked="false"><peripheralOperation/></path>
<locationType name="p"><allowedOperation name="CHARGE"/></locationType><block/>
<location name="L&amp;" type="p"><link point="A"/><link point="B"/></location></model>
