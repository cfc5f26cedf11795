<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="sherman3"/>
  <Parameter name="Plan" type="string" value="augmented blocks"/>
  <Parameter name="Form" type="string" value="Augmented"/>
  <Parameter name="Most Iterations" type="int" value="5"/>
  <Parameter name="Ranks" type="int" value="2"/>
  <ParameterList name="Cimmino">
    <Parameter name="Strategy" type="string" value="Augmented Blocks"/>
  </ParameterList>
</ParameterList>
